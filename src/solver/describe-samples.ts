import { InputError } from '../errors.js';
import { MOMENTS, SAMPLE_SUMS } from '../passes/moment-passes.js';
import type { Sample } from '../passes/samples.js';
import { pointsPerPass } from './coroutines.js';
import { findUsualRows } from './extreme-values.js';
import type { Study } from './study.js';

/** One sample's own standardising. Arrays are by variable. */
export interface SampleSummary {
  sample: Sample;
  weight: number;
  meanOffset: number;
  familySums: Float64Array;
  /** Less the variable's centre, and without extreme values. 0 where the model has no intercept to absorb them. */
  means: Float64Array;
  /** With divisor N; 0 for a variable that the sample says nothing about, whose coefficient stays 0. */
  deviations: Float64Array;
  /** The same without extreme values. */
  spreads: Float64Array;
  /** For a flag, whose values are all 0 or 1: its weighted share of ones. 0 for any other variable. */
  flagShares: Float64Array;
}

/** A part of the data, such as the rows outside a fold, cannot be fitted. Whoever chose it can name it. */
export class SampleError extends InputError {
  constructor(
    readonly sample: NonNullable<Sample>,
    readonly fault: string,
  ) {
    super(`${fault}. The rarest outcome has too few rows to be split.`);
  }
}

/** A variance below this share of the mean square is rounding. */
const ROUNDING = 1e-13;

/** Where a sample lacks a text column's first level, its first level present takes that place. */
function dropNewReferences({ variables }: Study, means: Float64Array, deviations: Float64Array): void {
  for (const indicators of variables.textColumns.values()) {
    const share = indicators.reduce((sum, variable) => sum + means[variable], 0);
    const first = indicators.find((variable) => means[variable] > 0);
    if (share > 1 - ROUNDING && first !== undefined) deviations[first] = 0;
  }
}

function readSummary(study: Study, sample: Sample, sums: Float64Array): SampleSummary {
  const { variables, family } = study;
  const [weight, offsets] = sums;
  if (!(weight > 0))
    throw sample ? new SampleError(sample, 'every weight is 0') : new InputError('Every row used has a weight of 0.');
  const moments = sums.subarray(SAMPLE_SUMS + family.sums);
  const means = new Float64Array(variables.count);
  const deviations = new Float64Array(variables.count).fill(1);
  const flagShares = new Float64Array(variables.count);
  for (let variable = variables.firstFeature; variable < variables.count; variable++) {
    means[variable] = moments[MOMENTS * variable] / weight;
    const meanSquare = moments[MOMENTS * variable + 1] / weight;
    const variance = meanSquare - means[variable] ** 2;
    // Between 0 and 1, x² < x.
    if (variables.unitRange[variable] && meanSquare >= (1 - ROUNDING) * means[variable])
      flagShares[variable] = means[variable];
    const varies =
      variables.spans[variable] > 0 &&
      variance > ROUNDING * meanSquare &&
      (!family.shiftInvariant || moments[MOMENTS * variable + 2] > 0);
    deviations[variable] = varies ? Math.sqrt(variance) : 0;
  }
  if (sample) dropNewReferences(study, means, deviations);
  return {
    sample,
    weight,
    meanOffset: offsets / weight,
    familySums: sums.slice(SAMPLE_SUMS, SAMPLE_SUMS + family.sums),
    means,
    deviations,
    spreads: deviations.slice(),
    flagShares,
  };
}

export async function describeSamples(study: Study, samples: readonly Sample[]): Promise<SampleSummary[]> {
  const { columns, centres, count } = study.variables;
  const atOnce = pointsPerPass(study, MOMENTS * count);
  const summaries: SampleSummary[] = [];
  for (let first = 0; first < samples.length; first += atOnce) {
    const some = samples.slice(first, first + atOnce);
    const sums = await study.executor.run('summary', { targets: { columns, centres }, samples: some });
    study.passes.full++;
    const size = sums.length / some.length;
    summaries.push(...some.map((sample, k) => readSummary(study, sample, sums.subarray(k * size, (k + 1) * size))));
  }
  for (const { sample, means, deviations, spreads } of summaries) {
    if (!sample) study.usualRows = await findUsualRows(study, means, deviations);
    for (const [variable, usual] of study.usualRows ?? []) {
      means[variable] = usual.mean;
      spreads[variable] = Math.min(usual.deviation, deviations[variable]);
    }
    if (study.variables.firstFeature === 0) means.fill(0);
  }
  return summaries;
}
