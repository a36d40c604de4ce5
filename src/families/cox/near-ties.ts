import { InputError } from '../../errors.js';
import type { ScratchAllocator } from '../../kernels/scratch-allocator.js';
import { firstAbove } from '../../system/binary-search.js';
import { groupRows, type SurvivalRows } from './timeline.js';

/** As in R's survival, a share of the times' mean size. */
const RELATIVE = Math.sqrt(Number.EPSILON);
/** Times since 1970 are so large that the share alone would tie real seconds. */
const ABSOLUTE = 1e-5;

/** The largest gap between times of this size that is taken for rounding. */
export const tieTolerance = (size: number): number =>
  Math.max(Math.min(RELATIVE * size, ABSOLUTE), 4 * Number.EPSILON * size);

/** Sorts times, and moves to the front the least of each run of nearly equal ones. Nothing if no run has two values. */
function leastOfRuns(times: Float64Array): Float64Array | undefined {
  times.sort();
  let [distinct, total] = [0, 0];
  for (const time of times) {
    if (distinct > 0 && time === times[distinct - 1]) continue;
    times[distinct++] = time;
    total += Math.abs(time);
  }
  const tolerance = tieTolerance(total / distinct);
  let runs = 0;
  for (let k = 0, last = -Infinity; k < distinct; k++) {
    const time = times[k];
    if (time - last > tolerance) times[runs++] = time;
    last = time;
  }
  return runs < distinct ? times.subarray(0, runs) : undefined;
}

/**
 * Replaces times that differ only by rounding, such as 50.3 + 0.4 and 50.7, by the least of them. Each stratum is taken
 * alone, so the result does not depend on how a cluster shares them out. Their codes must run from 0 to `strata` − 1.
 */
export function tieNearTimes(
  { stop, start, stratum }: SurvivalRows,
  strata: number,
  allocator: ScratchAllocator,
): void {
  const columns = start ? [stop, start] : [stop];
  if (columns.every((column) => column.every(Number.isInteger))) return;
  const { rows, starts } = groupRows(stop.length, strata, (row) => stratum?.[row] ?? 0, allocator);
  const spare = allocator.doubles(columns.length * stop.length);
  for (let code = 0; code < strata; code++) {
    const members = rows.subarray(starts[code], starts[code + 1]);
    let count = 0;
    for (const column of columns) for (const row of members) spare[count++] = column[row];
    const least = leastOfRuns(spare.subarray(0, count));
    if (!least) continue;
    for (const row of members) {
      const given = stop[row];
      for (const column of columns) column[row] = least[firstAbove(least, column[row]) - 1];
      if (start?.[row] === stop[row])
        throw new InputError(
          `A row starts at ${start[row]} and stops at ${given}, which differ only by rounding. Correct it or leave it out.`,
        );
    }
  }
}
