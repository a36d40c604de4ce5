import { InputError } from '../../../src/errors.js';
import type { FamilyTraits } from '../../../src/families/family.js';
import { describeFamily } from '../../../src/families/registry.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import { type ChosenFit, chooseFit } from '../../../src/prediction/choose-fit.js';
import { LinearPredictor } from '../../../src/prediction/linear-predictor.js';
import { fittedPathOf } from '../../../src/prediction/model.js';
import { plural } from '../../../src/system/plural.js';
import { someOf } from '../../../src/system/some-of.js';
import type { Checked } from '../../runtime/options/options.js';
import { loadModel } from '../../runtime/result/load-model.js';
import type { fitChoiceOptions } from './options.js';

/** One fit of a model, ready for rows. */
export interface Scorer {
  path: FittedPath;
  family: FamilyTraits;
  fit: ChosenFit;
  predictor: LinearPredictor;
}

type ModelChoice = Checked<typeof fitChoiceOptions>;

export function requireTrust({ family }: FittedPath, { model, trustFamily }: ModelChoice): void {
  if (typeof model === 'string' && family.module !== undefined && !trustFamily)
    throw new InputError(`This model's family is the code in ${family.module}. Add --trust-family to run it.`);
}

export async function openPath(options: ModelChoice): Promise<FittedPath> {
  const { model } = options;
  const path = fittedPathOf(typeof model === 'string' ? await loadModel(model) : model) as FittedPath;
  requireTrust(path, options);
  return path;
}

export async function openScorer(options: ModelChoice): Promise<Scorer> {
  const path = await openPath(options);
  const fit = chooseFit(path, options);
  return { path, family: describeFamily(path.family), fit, predictor: new LinearPredictor(path, fit.coefficients) };
}

export function scoringWarnings({ fit, predictor }: Scorer): string[] {
  const { rowsMissing, rowsUnseen, rowsImputed, firstUnseen } = predictor;
  const warnings: string[] = [];
  if (fit.unbounded.length > 0)
    warnings.push(
      `The estimates of ${someOf(fit.unbounded)} are infinite, so a score that depends on them means nothing.`,
    );
  else if (!fit.converged)
    warnings.push(`The fit at lambda ${fit.lambda} had not converged, so its scores are unreliable.`);
  if (rowsMissing > 0) warnings.push(`${plural(rowsMissing, 'row')} with a missing value got no score.`);
  if (rowsImputed > 0)
    warnings.push(`${plural(rowsImputed, 'row')} with a missing value got a score from imputed values.`);
  if (firstUnseen) {
    const example = `"${firstUnseen.level.slice(0, 80)}" in column "${firstUnseen.column}" at ${firstUnseen.place}`;
    warnings.push(`${plural(rowsUnseen, 'row')} with a level unseen in training got no score, such as ${example}.`);
  }
  return warnings;
}

export function requireNoClash(kept: readonly string[], scores: readonly { name: string }[]): void {
  const written = new Set(scores.map(({ name }) => name.toLowerCase()));
  const clash = kept.find((name) => written.has(name.toLowerCase()));
  if (clash) throw new InputError(`--keep names "${clash}", which score writes itself. Rename it or leave it out.`);
}
