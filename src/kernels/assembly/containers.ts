import { add, advance, get, getInt, getRow, put, putInt } from './access';
import { flagCount, flagRows } from './flag-rows';

// Finds for each flag another that is set wherever it is, or nearly: its parent code, or a wider time window.
// The block is turned into a list of flags for each row, and a flag's first few rows are then intersected.

/** A container must hold this share of the rows that are looked at. */
const LEAST_HELD: f64 = 0.75;
const LEAST_ROWS = 6;
/** A common flag is held by others by chance, so it gets this many more rows times its frequency. */
const MORE_ROWS: f64 = 200;

/** A row that has one code has about this many times the usual number of others. */
const SIZE_BIAS: f64 = 1.7;
/** The largest ratio between the frequencies of two flags that are nearly equal. */
const NEARLY_EQUAL: f64 = 1.35;

/** Adds 1 to `lengths[row + 1]` for each flag that a row has. */
export function countRowFlags(table: usize, count: i32, rows: i32, lengths: usize, spare: usize): void {
  for (let column = 0; column < count; column++) {
    const list = flagRows(table, column, rows, spare);
    for (let k = 0, entries = flagCount; k < entries; k++) {
      const at = getRow(list, k) + 1;
      putInt(lengths, at, getInt(lengths, at) + 1);
    }
  }
}

/** Appends columns `first` … to the lists of the rows below `limit`, at `ends`. */
export function listRowFlags(
  table: usize,
  first: i32,
  count: i32,
  rows: i32,
  limit: i32,
  ends: usize,
  lists: usize,
  spare: usize,
): void {
  for (let column = 0; column < count; column++) {
    const list = flagRows(table, column, rows, spare);
    for (let k = 0, entries = flagCount; k < entries && getRow(list, k) < limit; k++) {
      const at = getInt(ends, getRow(list, k));
      putInt(lists, at, first + column);
      putInt(ends, getRow(list, k), at + 1);
    }
  }
}

/** Of two that are equally common, the first counts as commoner. */
function isCommoner(shares: usize, one: i32, other: i32): bool {
  return get(shares, one) > get(shares, other) || (get(shares, one) === get(shares, other) && one < other);
}

/** The binomial log-likelihood ratio of `held` in `tried` against a chance of `share`. */
function evidenceOf(held: f64, tried: f64, share: f64): f64 {
  if (held <= share * tried) return 0;
  const missed = tried - held;
  return held * Math.log(held / (tried * share)) + (missed > 0 ? missed * Math.log(missed / (tried * (1 - share))) : 0);
}

/**
 * Each column votes for its likeliest container among those that are commoner in the whole sample, by `shares`. It adds the
 * evidence to the first of its 1 + `bits` sums, and to the sum of each bit that is set in the container's number. `hits`
 * and `evidences` have a place for every column.
 */
export function voteForContainers(
  table: usize,
  first: i32,
  count: i32,
  rows: i32,
  limit: i32,
  starts: usize,
  lists: usize,
  shares: usize,
  hits: usize,
  evidences: usize,
  bits: i32,
  out: usize,
  spare: usize,
): void {
  for (let column = first; column < first + count; column++) {
    const list = flagRows(table, column - first, rows, spare);
    let tried = min(flagCount, LEAST_ROWS + i32(MORE_ROWS * get(shares, column)));
    while (tried > 0 && getRow(list, tried - 1) >= limit) tried--;
    if (tried < 2) continue;
    // Only the flags of the first row are candidates, so only their counts need to start from 0.
    const from = getInt(starts, getRow(list, 0));
    const to = getInt(starts, getRow(list, 0) + 1);
    for (let at = from; at < to; at++) putInt(hits, getInt(lists, at), 1);
    for (let k = 1; k < tried; k++) {
      for (let at = getInt(starts, getRow(list, k)), end = getInt(starts, getRow(list, k) + 1); at < end; at++)
        putInt(hits, getInt(lists, at), getInt(hits, getInt(lists, at)) + 1);
    }
    const leastHits = i32(ceil(LEAST_HELD * f64(tried)));
    let best = 0;
    let most: f64 = 0;
    for (let at = from; at < to; at++) {
      const other = getInt(lists, at);
      const isCandidate = getInt(hits, other) >= leastHits && isCommoner(shares, other, column);
      const evidence = isCandidate
        ? evidenceOf(getInt(hits, other), tried, 1 - (1 - get(shares, other)) ** SIZE_BIAS)
        : 0;
      put(evidences, other, evidence);
      if (evidence <= most) continue;
      most = evidence;
      best = other;
    }
    // Nearly equal containers would split the blocks' votes, so all blocks take the commonest of them.
    const mostShare = NEARLY_EQUAL * get(shares, best);
    for (let at = from; at < to; at++) {
      const other = getInt(lists, at);
      if (get(evidences, other) > most / 2 && get(shares, other) <= mostShare && isCommoner(shares, other, best))
        best = other;
    }
    const sums = advance(out, column * (1 + bits));
    add(sums, 0, most);
    for (let bit = 0; bit < bits; bit++) add(sums, 1 + bit, most * f64((best >> bit) & 1));
  }
}
