import { INTERCEPT } from '../kernels/column-kinds.js';
import { EXPOSURE_COUNTS } from '../passes/effect-passes.js';
import type { Study } from '../solver/study.js';

export type ExposureCounts = Record<(typeof EXPOSURE_COUNTS)[number], number>;

/** The counts of some variables, and those of a column that is 1 in every row. */
export async function countExposed(
  study: Study,
  variables: readonly number[],
): Promise<{ all: ExposureCounts; byVariable: Map<number, ExposureCounts> }> {
  const rising = variables.toSorted((a, b) => a - b);
  const columns = Int32Array.from([INTERCEPT, ...rising.map((variable) => study.variables.columns[variable])]);
  const sums = await study.executor.run('exposureCounts', {
    targets: { columns, centres: new Float64Array(columns.length) },
  });
  study.passes.working++;
  const countsAt = (place: number): ExposureCounts =>
    Object.fromEntries(
      EXPOSURE_COUNTS.map((name, k) => [name, sums[place * EXPOSURE_COUNTS.length + k]]),
    ) as ExposureCounts;
  return { all: countsAt(0), byVariable: new Map(rising.map((variable, k) => [variable, countsAt(k + 1)])) };
}
