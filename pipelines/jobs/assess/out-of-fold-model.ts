import { InputError } from '../../../src/errors.js';
import { describeFamily } from '../../../src/families/registry.js';
import type { Coefficients, FittedPath } from '../../../src/model/fitted.js';
import { readPath } from '../../runtime/result/load-model.js';
import { etaColumns, OUT_OF_FOLD } from '../../runtime/result/out-of-fold-layout.js';
import { readResult } from '../../runtime/result/read-result.js';

/** The same path as a model of its table of predictions: each fit is the one column that holds its η. */
function modelOfPredictions(path: FittedPath): FittedPath {
  const { steps, classes, roles, family } = path;
  const predictors = classes?.length ?? 1;
  const fitAt = (point: number): Coefficients => ({
    indices: Int32Array.from({ length: predictors }, (_, k) => (point * predictors + k) * predictors + k),
    values: new Float64Array(predictors).fill(1),
    intercepts: new Float64Array(0),
  });
  // The curve lacks the blends of a step at which some fold's refit is infinite.
  const refitted = new Set(
    path.validation?.points.filter(({ alpha, gamma }) => alpha === path.alpha && gamma < 1).map(({ step }) => step),
  );
  const role = (name: 'weights' | 'time' | 'start'): string | undefined => roles[name] && name;
  // Cox's η has no fixed origin, so the rows of different folds cannot be compared.
  const set = [...(roles.set.length > 0 ? ['set'] : []), ...(describeFamily(family).riskSets ? ['fold'] : [])];
  return {
    ...path,
    options: { levelCase: 'keep' },
    roles: { set, outcome: 'outcome', weights: role('weights'), time: role('time'), start: role('start') },
    coding: etaColumns(steps.length, path.gammas.length > 1, classes).map((column) => ({ kind: 'number', column })),
    steps: steps.map((step, k) => ({
      ...step,
      coefficients: fitAt(k),
      relaxed: step.relaxed && refitted.has(k) ? fitAt(steps.length + k) : undefined,
      thresholds: undefined,
    })),
  };
}

/** A result's out-of-fold predictions, as data and a model to assess on them. */
export function openOutOfFold(folder: unknown): Promise<{ data: string; path: FittedPath }> {
  if (typeof folder !== 'string') throw new InputError("outOfFold needs a result folder's path as the model.");
  return readResult(folder, async (result) => {
    const path = await readPath(result);
    if (!(OUT_OF_FOLD in result.manifest.files))
      throw new InputError(`${result.name} holds no out-of-fold predictions. Run cv again with --out-of-fold.`);
    return { data: await result.locate(OUT_OF_FOLD), path: modelOfPredictions(path) };
  });
}
