// A cohort often has columns that were worked out from how or when a spell ended. In a risk set the case is the row that
// ends first, and in the outcome, so a model that is given such a column finds the case and learns nothing.

/** A pattern counts only if a shuffled column would show it less often than this. */
const LOG_CHANCE = Math.log(1e-6);
const MOST_LABELS = 16;
const FEWEST_ROWS_PER_LABEL = 4;

/** The logarithm of the number of ways to choose k of n. */
function logChoose(n: number, k: number): number {
  let sum = 0;
  for (let j = 1; j <= Math.min(k, n - k); j++) sum += Math.log((n - j + 1) / j);
  return sum;
}

const isNear = (a: number, b: number): boolean =>
  a === b || Math.abs(a - b) <= 1e-9 * Math.min(Math.abs(a), Math.abs(b));

/** Some spells in the order of one of their times. */
class TimeOrder {
  private order: Int32Array | undefined;

  constructor(private readonly times: Float64Array) {}

  /** Whether the values that are there only rise, or only fall, with the time, and are equal where it is. */
  determines(values: Float64Array): boolean {
    const { times } = this;
    // A few rows refute it for nearly every column, which spares the sort.
    const few = Int32Array.from({ length: Math.min(times.length, 500) }, (_, k) => k);
    const byTime = (a: number, b: number): number => times[a] - times[b];
    if (this.logOrders(values, few.sort(byTime)) < 0) return false;
    this.order ??= Int32Array.from(times, (_, k) => k).sort(byTime);
    return Math.LN2 - this.logOrders(values, this.order) < LOG_CHANCE;
  }

  /** The logarithm of the number of different orders of the values; or −1 if they do not follow the time. */
  private logOrders(values: Float64Array, order: Int32Array): number {
    let [last, count, equal, direction, sum] = [-1, 0, 0, 0, 0];
    for (const row of order) {
      if (Number.isNaN(values[row])) continue;
      if (last >= 0 && !isNear(values[row], values[last])) {
        const sign = Math.sign(values[row] - values[last]);
        if (sign === -direction || this.times[row] === this.times[last]) return -1;
        direction = sign;
        equal = 0;
      }
      sum += Math.log(++count / ++equal);
      last = row;
    }
    return sum;
  }
}

/** Finds the columns that give the case away, from the spells that are in the sets. */
export class LeakFinder {
  private readonly byStart: TimeOrder;
  private readonly byExit: TimeOrder;
  private readonly byLength: TimeOrder;
  private readonly cases: number;

  constructor(
    private readonly isCase: Uint8Array,
    starts: Float64Array,
    exits: Float64Array,
  ) {
    this.byStart = new TimeOrder(starts);
    this.byExit = new TimeOrder(exits);
    this.byLength = new TimeOrder(exits.map((exit, k) => exit - starts[k]));
    this.cases = isCase.reduce((sum, flag) => sum + flag, 0);
  }

  /** What the column repeats, if anything. `values` has NaN for a missing one, and is `ordered` unless it codes text. */
  repeated(values: Float64Array, ordered: boolean): string | undefined {
    if (this.marksOutcome(values, 0) || this.marksOutcome(values, 1)) return 'the outcome';
    if (!ordered) return undefined;
    const followed = this.byExit.determines(values)
      ? 'the time of exit'
      : this.byLength.determines(values) && 'the length of follow-up';
    // Where spells are cut at fixed times, the number of the period follows the start too, and was known then.
    return followed && !this.byStart.determines(values) ? followed : undefined;
  }

  /** Whether the spells with this outcome have a few values, missing included, that no other spell has. */
  private marksOutcome(values: Float64Array, outcome: number): boolean {
    const { isCase, cases } = this;
    const most = Math.min(MOST_LABELS, (outcome ? cases : isCase.length - cases) / FEWEST_ROWS_PER_LABEL);
    const labels = new Set<number>();
    for (let k = 0; k < values.length; k++)
      if (isCase[k] === outcome && labels.add(values[k]).size > most) return false;
    for (let k = 0; k < values.length; k++) if (isCase[k] !== outcome && labels.has(values[k])) return false;
    return -logChoose(isCase.length, cases) < LOG_CHANCE;
  }
}
