import type { Thresholds } from '../model/fitted.js';
import { sortedCopy } from '../system/sort-numbers.js';

const MAX_QUANTILES = 1001;
/** Up to this many sets all thresholds are sorted. Sets lie in the order of a hash, so the first are a random sample. */
export const SORTED_SETS = 65_536;

/** Calls `visit` with one step's thresholds, in order, in pieces of SORTED_SETS. */
export type ThresholdScan = (visit: (values: Float64Array) => void) => void;

/** The value of this rank, exactly. `sample` is sorted, and says between which two values to look. */
function valueOfRank(scan: ThresholdScan, rank: number, count: number, sample: Float64Array): number {
  const middle = Math.floor((rank / count) * sample.length);
  for (let margin = 2 * Math.ceil(Math.sqrt(sample.length)); ; margin *= 4) {
    const low = sample[middle - margin] ?? -Infinity;
    const high = sample[middle + margin] ?? Infinity;
    const between: number[] = [];
    const tally = { below: 0, atLow: 0, atHigh: 0 };
    scan((values) => {
      let below = 0;
      for (let k = 0; k < values.length; k++) {
        const value = values[k];
        // A value is as likely to be below as above, so a branch on that would be mispredicted half the time.
        const isBelow = +(value < low);
        below += isBelow;
        if (isBelow | +(value > high)) continue;
        if (value === low) tally.atLow++;
        else if (value < high) between.push(value);
        else if (value === high) tally.atHigh++;
      }
      tally.below += below;
    });
    const place = rank - tally.below - tally.atLow;
    if (rank < tally.below || place >= between.length + tally.atHigh) continue;
    return place < 0 ? low : (Float64Array.from(between).sort()[place] ?? high);
  }
}

function sumAbout(values: Float64Array, centre: number): number {
  let sum = 0;
  for (let k = 0; k < values.length; k++) sum += values[k] - centre;
  return sum;
}

/** The mean and the committee's threshold are exact for any number of sets; so are the quantiles up to SORTED_SETS. */
export function summariseThresholds(scan: ThresholdScan, count: number): Thresholds {
  let sample: Float64Array | undefined;
  // Taken from the first, so that equal thresholds have exactly their own value as their mean.
  let first = 0;
  let sum = 0;
  scan((values) => {
    if (!sample) [first, sample] = [values[0], sortedCopy(values)];
    sum += sumAbout(values, first);
  });
  const sorted = sample as unknown as Float64Array;
  const rank = Math.floor(count / 2);
  const committee = sorted.length === count ? sorted[rank] : valueOfRank(scan, rank, count, sorted);
  const length = Math.min(count, MAX_QUANTILES);
  const middle = Math.floor(length / 2);
  const quantiles = Float64Array.from({ length }, (_, k) => {
    const value = sorted[Math.floor(((k + 0.5) * sorted.length) / length)];
    return k === middle ? committee : k < middle ? Math.min(value, committee) : Math.max(value, committee);
  });
  return { mean: first + sum / count, committee, quantiles };
}
