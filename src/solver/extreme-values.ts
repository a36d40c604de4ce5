import { BAND_SUMS } from '../passes/band-pass.js';
import { columnsOf } from '../store/variables.js';
import { type Study, variablesWhere } from './study.js';

// A few extreme values, such as a missing code of 9999999, set a column's mean and deviation. Once their rows are fitted,
// the other rows settle the coefficient, so the solver must centre on those and judge convergence on their scale.

/** Only so many columns are examined, and only with such a deviation, so that wide data pay next to nothing. */
const [MOST_COLUMNS, LEAST_DEVIATION] = [64, 3];
/** The usual rows lie within this share of the deviation from 0. */
const BAND = 0.01;
/** Those that are not 0 outnumber the extreme ones by this much. Otherwise the column is just sparse or skewed. */
const USUAL_PER_EXTREME = 4;

/** For each variable with extreme values, the mean and the deviation of its other rows. */
export async function findUsualRows(
  study: Study,
  means: Float64Array,
  deviations: Float64Array,
): Promise<NonNullable<Study['usualRows']>> {
  const { variables } = study;
  const suspects = variablesWhere(
    variables.count,
    (k) => deviations[k] > Math.max(LEAST_DEVIATION, 2 * Math.abs(means[k])) && variables.centres[k] === 0,
  )
    .sort((a, b) => variables.spans[b] / deviations[b] - variables.spans[a] / deviations[a])
    .slice(0, MOST_COLUMNS)
    .sort();
  const found: Study['usualRows'] = new Map();
  if (suspects.length === 0) return found;
  const limits = Float64Array.from(suspects, (variable) => BAND * deviations[variable]);
  const sums = await study.executor.run('band', { targets: columnsOf(variables, suspects), limits });
  study.passes.working++;
  suspects.forEach((variable, k) => {
    const [outside, zeros, others, sum, squares] = sums.subarray(BAND_SUMS * k);
    const mean = sum / (zeros + others);
    const variance = squares / (zeros + others) - mean ** 2;
    if (others >= USUAL_PER_EXTREME * outside && variance > 1e-12 * mean ** 2)
      found.set(variable, { mean, deviation: Math.sqrt(variance) });
  });
  return found;
}
