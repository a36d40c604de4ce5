import type { Family } from '../families/family.js';
import { INTERCEPT } from '../kernels/column-kinds.js';
import { EXPOSURE_COUNTS } from '../passes/effect-passes.js';
import type { Study } from '../solver/study.js';
import type { ColumnList } from '../store/open-block.js';

export type ExposureCounts = Record<(typeof EXPOSURE_COUNTS)[number], number>;

export interface CountsOfMany {
  /** Of a column that is 1 in every row. */
  all: ExposureCounts;
  of(variable: number): ExposureCounts;
}

/** A count outcome has events but no controls, and a measurement has neither. */
export function casesAndControls(
  { outcome, ratioName }: Family,
  { exposed, outcomes }: ExposureCounts,
): (number | undefined)[] {
  return [ratioName ? outcomes : undefined, outcome === 'number' ? undefined : exposed - outcomes];
}

const uncentred = (columns: number[]): ColumnList => ({
  columns: Int32Array.from(columns),
  centres: new Float64Array(columns.length),
});

/** The counts of some variables: in all the rows, or in those where `within` is not 0. */
export async function countExposed(study: Study, variables: readonly number[], within?: number): Promise<CountsOfMany> {
  const { columns } = study.variables;
  const rising = variables.toSorted((a, b) => a - b);
  const targets = uncentred([INTERCEPT, ...rising.map((variable) => columns[variable])]);
  const model =
    within === undefined ? undefined : { ...uncentred([columns[within]]), points: 1, coefficients: Float64Array.of(1) };
  const sums = (await study.executor.run('exposureCounts', { targets, model })).slice();
  study.passes.working++;
  const countsAt = (place: number): ExposureCounts =>
    Object.fromEntries(
      EXPOSURE_COUNTS.map((name, k) => [name, sums[place * EXPOSURE_COUNTS.length + k]]),
    ) as ExposureCounts;
  return { all: countsAt(0), of: (variable) => countsAt(1 + rising.indexOf(variable)) };
}

/** Of some flags: those that only exposed rows have, and those that every exposed row has. */
export async function findNested(
  study: Study,
  exposure: number,
  flags: readonly number[],
): Promise<{ inside: number[]; around: number[] }> {
  if (flags.length === 0) return { inside: [], around: [] };
  const [anywhere, exposed] = [await countExposed(study, flags), await countExposed(study, flags, exposure)];
  return {
    inside: flags.filter((flag) => exposed.of(flag).exposed === anywhere.of(flag).exposed),
    around: flags.filter((flag) => exposed.of(flag).exposed === exposed.all.exposed),
  };
}
