import { InputError } from '../errors.js';
import type { FamilyDescriptor } from '../families/family.js';
import { familiesWith, resolveFamily } from '../families/registry.js';
import { likeliestClass, multinomialProbabilities } from '../families/softmax.js';
import type { FittedPath, Thresholds } from '../model/fitted.js';
import { firstAtLeast } from '../system/binary-search.js';
import { plural } from '../system/plural.js';
import type { Column } from '../table/column.js';
import type { Field } from '../table/source.js';
import { storedHazard } from './baseline.js';
import type { ChosenFit } from './choose-fit.js';

export type Rule = 'mean' | 'committee';
export type Scale = 'link' | 'response' | 'class';

export interface ScoreRequest {
  rule?: Rule;
  /** What `predicted` holds. By default the class where the family has classes, and otherwise the response. */
  scale?: Scale;
  /** Whether to give `probability`. For a conditional family the caller then supplies it. */
  probability: boolean;
  /** For Cox: `predicted` is against the mean training row. */
  center?: boolean;
}

export interface ScoreField extends Field {
  bits?: 32;
}

/** The columns that follow from η. */
export interface ScoreColumns {
  fields: ScoreField[];
  /** Valid until the next call. A row whose η is NaN gets missing values. */
  compute(eta: readonly Float64Array[], withinSet?: Float64Array): Column[];
  /** About the rows computed so far. */
  warnings?(): string[];
}

/** One output column, from a row's η and its probability within its set. */
type Formula = [ScoreField, (eta: number, withinSet: number) => number];

const real = (name: string): ScoreField => ({ name, kind: 'number' });
const CLASS: ScoreField = { name: 'predicted', kind: 'integer', bits: 32 };
const itself = (eta: number): number => eta;
const withinSet = (_: number, share: number): number => share;

function reusedArrays(count: number): (rows: number) => Float64Array[] {
  let arrays: Float64Array[] = [];
  return (rows) => {
    if (arrays[0]?.length !== rows) arrays = Array.from({ length: count }, () => new Float64Array(rows));
    return arrays;
  };
}

const dense = (values: Float64Array): Column => ({ type: 'dense', values });

function byFormulas(formulas: Formula[]): ScoreColumns {
  const arraysFor = reusedArrays(formulas.length);
  return {
    fields: [real('eta'), ...formulas.map(([field]) => field)],
    compute([eta]: readonly Float64Array[], shares?: Float64Array): Column[] {
      const arrays = arraysFor(eta.length);
      for (const [k, [, formula]] of formulas.entries()) {
        const values = arrays[k];
        for (let row = 0; row < eta.length; row++) {
          values[row] = Number.isNaN(eta[row]) ? Number.NaN : formula(eta[row], shares ? shares[row] : Number.NaN);
        }
      }
      return [eta, ...arrays].map(dense);
    },
  };
}

/** The share of the sorted `quantiles` that are strictly below η. */
const voteShare = (quantiles: Float64Array, eta: number): number => firstAtLeast(quantiles, eta) / quantiles.length;

function byThresholds(family: string, thresholds: Thresholds | undefined, request: ScoreRequest): ScoreColumns {
  const { rule = 'mean', scale = 'class', probability } = request;
  if (!thresholds) throw new InputError('This model has no thresholds to score with. Fit it again.');
  if (scale === 'response' && !probability) {
    throw new InputError(
      `For ${family}, --scale response is the probability within a row's set, and needs the set columns.`,
    );
  }
  const threshold = thresholds[rule];
  const formulas: Formula[] = [
    scale === 'class'
      ? [CLASS, (eta): number => Number(eta > threshold)]
      : [real('predicted'), scale === 'link' ? itself : withinSet],
  ];
  if (rule === 'committee') formulas.push([real('votes'), (eta): number => voteShare(thresholds.quantiles, eta)]);
  if (probability) formulas.push([real('probability'), withinSet]);
  return byFormulas(formulas);
}

function rangeWarning({ riskSets, conditional }: FamilyDescriptor, rows: number, { center }: ScoreRequest): string {
  const which = plural(rows, 'row');
  if (!riskSets && !conditional)
    return `The predicted mean of ${which} is infinite, or outside the outcome's range. Look for values far beyond those of the training data.`;
  const advice = riskSets && !center ? 'Add --center for risks against the mean training row.' : 'Use --scale link.';
  return `For ${which}, exp(eta) is too large or too small to hold, so "predicted" overflows to Infinity or 0. ${advice}`;
}

/** `reference` is taken from η before it becomes `predicted`. */
function byResponse(family: FamilyDescriptor, reference: number, request: ScoreRequest): ScoreColumns {
  const { response = itself, conditional, riskSets, spec } = family;
  const mean = (eta: number): number => response(eta - reference);
  // A module's rule for outcomes, such as whole numbers, need not hold for their means.
  const fault =
    conditional || riskSets ? (value: number): boolean => value === 0 : spec.module ? undefined : family.outcomeFault;
  let rowsOutOfRange = 0;
  const checkedMean = (eta: number): number => {
    const value = mean(eta);
    if (!Number.isFinite(value) || fault?.(value)) rowsOutOfRange++;
    return value;
  };
  const binary = family.outcome === 'proportion';
  const { scale = binary ? 'class' : 'response', probability } = request;
  if (scale === 'class' && !binary) {
    throw new InputError(`The ${spec.name} family has no classes. Use --scale link or response.`);
  }
  const formulas: Formula[] = [
    scale === 'class'
      ? [CLASS, (eta): number => Number(checkedMean(eta) > 0.5)]
      : [real('predicted'), scale === 'link' ? (eta): number => eta - reference : checkedMean],
  ];
  if (probability && (binary || conditional)) formulas.push([real('probability'), conditional ? withinSet : mean]);
  const warnings = (): string[] => (rowsOutOfRange > 0 ? [rangeWarning(family, rowsOutOfRange, request)] : []);
  return { ...byFormulas(formulas), warnings };
}

function byClasses(classes: readonly string[], request: ScoreRequest): ScoreColumns {
  const { scale = 'class' } = request;
  const withProbabilities = scale === 'response' || (scale === 'class' && request.probability);
  const eachClass = (name: string): ScoreField[] => classes.map((level) => real(`${name}_${level}`));
  const predicted: ScoreField[] = scale === 'class' ? [{ name: 'predicted', kind: 'text' }] : [];
  const arraysFor = reusedArrays(classes.length);
  return {
    fields: [...eachClass('eta'), ...predicted, ...(withProbabilities ? eachClass('probability') : [])],
    compute(eta: readonly Float64Array[]): Column[] {
      const rows = eta[0].length;
      const columns = eta.map(dense);
      if (scale === 'class') {
        const codes = new Int32Array(rows).map((_, row) => (Number.isNaN(eta[0][row]) ? -1 : likeliestClass(eta, row)));
        columns.push({ type: 'text', codes, levels: classes });
      }
      if (!withProbabilities) return columns;
      const probabilities = arraysFor(rows);
      multinomialProbabilities(eta, rows, probabilities);
      return [...columns, ...probabilities.map(dense)];
    },
  };
}

function meanEtaAt(path: FittedPath, { lambda, gamma }: ChosenFit): number {
  const stored = storedHazard(path, lambda, gamma);
  if (stored) return stored.meanEta;
  throw new InputError(
    'With this many event times, a model keeps the mean row for --center only at min and 1se, or else at its last step. Fit again with the one --lambda that you need.',
  );
}

export async function scoreColumns(path: FittedPath, fit: ChosenFit, request: ScoreRequest): Promise<ScoreColumns> {
  const { family, classes } = path;
  const descriptor = await resolveFamily(family);
  if (request.center && !descriptor.riskSets)
    throw new InputError(
      `--center applies only to ${familiesWith('riskSets')} models, and this one is ${family.name}.`,
    );
  if (descriptor.thresholds) return byThresholds(family.name, fit.thresholds, request);
  if (request.rule)
    throw new InputError(
      `--rule applies only to ${familiesWith('thresholds')} models, and this one is ${family.name}.`,
    );
  return classes
    ? byClasses(classes, request)
    : byResponse(descriptor, request.center ? meanEtaAt(path, fit) : 0, request);
}
