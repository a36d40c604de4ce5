import { blankEstimate } from '../../../src/inference/term-estimates.js';
import { type ColumnCoding, featureLabels, featuresIn, inputName, inputsOf } from '../../../src/model/coding.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import type { Inference } from '../../../src/model/inference.js';
import type { Study } from '../../../src/solver/study.js';
import type { Manifest } from '../../../src/store/manifest.js';
import type { Variables } from '../../../src/store/variables.js';
import { namesOf } from '../common/name-features.js';
import type { Found } from './find-estimates.js';

/** The findings with their names, and those that were left out among them. */
export function nameEstimates(
  study: Study,
  { findings, columns, covariance }: Found,
  path?: FittedPath,
): Pick<Inference, 'estimates' | 'covariance'> {
  const { classes } = study;
  const labels = featureLabels([...(path?.coding ?? []), ...study.variables.coding]);
  const exp = study.family.ratioName ? Math.exp : (): number => Number.NaN;
  const predictors = classes ? [...classes.keys()].slice(1) : [0];
  const leftOut = [...columns.constant, ...columns.collinear.keys()].flatMap((variable) =>
    predictors.map((k) => blankEstimate(variable, k, columns.collinear.has(variable) ? 'collinear' : 'constant')),
  );
  const all = [...findings, ...leftOut].sort((a, b) => a.variable - b.variable || a.predictor - b.predictor);
  const estimates = all.map(({ variable, predictor, ...finding }) => {
    const [feature] = namesOf(study, [variable]);
    const [ratio, ratioLower, ratioUpper] = [finding.coefficient, finding.lower, finding.upper].map(exp);
    return {
      feature,
      ...finding,
      ratio,
      ratioLower,
      ratioUpper,
      class: classes?.[predictor],
      label: labels.get(feature),
    };
  });
  if (!covariance || leftOut.length === 0) return { estimates, covariance };
  const places = findings.map((finding) => all.indexOf(finding));
  const whole = new Float64Array(all.length ** 2).fill(Number.NaN);
  for (const [k, row] of places.entries())
    for (const [j, column] of places.entries()) whole[row * all.length + column] = covariance[k * places.length + j];
  return { estimates, covariance: whole };
}

/** The entries that have one of the `wanted` variables. */
export function codingWanted({ coding, firstFeature }: Variables, wanted: Int32Array): ColumnCoding[] {
  let [end, next] = [firstFeature, firstFeature];
  return coding.filter((entry) => {
    end += featuresIn(entry);
    const first = next;
    while (wanted[next] < end) next++;
    return next > first;
  });
}

export function rangesOf(
  coding: readonly ColumnCoding[],
  { inputs, covariates, ranges }: Manifest,
): Inference['ranges'] {
  const columns = new Map(covariates?.ids.map((id, k) => [id, covariates.column + k]));
  for (const { name, column } of inputs) columns.set(name, column);
  const numbers = inputsOf(coding.filter(({ kind }) => kind === 'term')).filter(({ kind }) => kind !== 'text');
  return [...new Set(numbers.map(inputName))].map((name) => {
    const column = columns.get(name);
    return column === undefined ? [name, 0, 0] : [name, ranges[2 * column], ranges[2 * column + 1]];
  });
}
