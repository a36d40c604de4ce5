import { HEAP_ALLOCATOR, type ScratchAllocator } from '../../kernels/scratch-allocator.js';
import { firstAbove } from '../../system/binary-search.js';

/** One entry for each row, in any order. A row is at risk in (start, stop]. */
export interface SurvivalRows {
  stop: Float64Array;
  start?: Float64Array;
  /** Not 0 where the row ends in an event. */
  event: ArrayLike<number>;
  /** Any 32-bit integers. */
  stratum?: ArrayLike<number>;
}

/** The distinct event times of all strata in one list, and the run of them at which each row is at risk. */
export interface Timeline {
  /** The rising codes of the strata that have an event. */
  strata: Int32Array;
  /** Stratum by stratum, and rising in each. */
  times: Float64Array;
  /** For each time, an index into `strata`. */
  stratumOfTime: Int32Array;
  /** Each row's first and last index into `times`; last is −1 for a row in no risk set. An event happens at its last. */
  first: Int32Array;
  last: Int32Array;
  event: Uint8Array;
  /** The rows that end in an event. */
  eventRows: Int32Array;
}

/** Sorts values[from, to) and moves the distinct ones down to `target`. Returns where they end. */
function keepDistinct(values: Float64Array, from: number, to: number, target: number): number {
  if (to - from > 1) values.subarray(from, to).sort();
  for (let index = from; index < to; index++) {
    if (index === from || values[index] !== values[target - 1]) values[target++] = values[index];
  }
  return target;
}

/** Groups the rows by a key below `keys`, leaving out negative keys: key k has rows[starts[k], starts[k + 1]). */
export function groupRows(
  count: number,
  keys: number,
  keyOf: (row: number) => number,
  allocator: ScratchAllocator = HEAP_ALLOCATOR,
): { rows: Int32Array; starts: Int32Array } {
  const starts = allocator.ints(keys + 1);
  for (let row = 0; row < count; row++) if (keyOf(row) >= 0) starts[keyOf(row)]++;
  for (let key = 1; key <= keys; key++) starts[key] += starts[key - 1];
  const rows = allocator.ints(starts[keys]);
  for (let row = count - 1; row >= 0; row--) if (keyOf(row) >= 0) rows[--starts[keyOf(row)]] = row;
  return { rows, starts };
}

export function buildTimeline({ stop, start, event: outcome, stratum }: SurvivalRows): Timeline {
  const count = stop.length;
  const event = new Uint8Array(count);
  let events = 0;
  for (let row = 0; row < count; row++) {
    if (!(stop[row] > (start?.[row] ?? -Infinity))) throw new RangeError(`Row ${row} does not stop after it starts.`);
    event[row] = outcome[row] === 0 ? 0 : 1;
    events += event[row];
  }

  const values = new Float64Array(events);
  for (let row = 0, next = 0; row < count; row++) if (event[row]) values[next++] = stratum?.[row] ?? 0;
  const codes = values.slice(0, keepDistinct(values, 0, events, 0));
  // `first` holds each row's stratum until its run of times is known.
  const first = new Int32Array(count);
  for (let row = 0; row < count; row++) {
    const code = stratum?.[row] ?? 0;
    const index = firstAbove(codes, code) - 1;
    first[row] = index >= 0 && codes[index] === code ? index : -1;
  }

  const { rows, starts } = groupRows(count, codes.length, (row: number): number => (event[row] ? first[row] : -1));
  for (let index = 0; index < events; index++) values[index] = stop[rows[index]];
  const bounds = new Int32Array(codes.length + 1);
  for (let s = 0; s < codes.length; s++) bounds[s + 1] = keepDistinct(values, starts[s], starts[s + 1], bounds[s]);
  const times = values.slice(0, bounds[codes.length]);
  const stratumOfTime = new Int32Array(times.length);
  for (let s = 0; s < codes.length; s++) stratumOfTime.fill(s, bounds[s], bounds[s + 1]);

  const last = new Int32Array(count).fill(-1);
  for (let row = 0; row < count; row++) {
    const s = first[row];
    if (s < 0) continue;
    first[row] = start === undefined ? bounds[s] : firstAbove(times, start[row], bounds[s], bounds[s + 1]);
    const end = firstAbove(times, stop[row], first[row], bounds[s + 1]);
    if (end > first[row]) last[row] = end - 1;
  }
  return { strata: Int32Array.from(codes), times, stratumOfTime, first, last, event, eventRows: rows };
}
