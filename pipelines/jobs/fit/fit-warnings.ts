import { INTERCEPT } from '../../../src/prediction/model.js';
import type { Validation } from '../../../src/selection/cross-validate.js';
import type { SampleFit } from '../../../src/selection/fit-sample.js';
import { ENOUGH_DEVIANCE } from '../../../src/solver/path.js';
import type { Problem } from '../../../src/solver/problem.js';
import { variablesUsed } from '../../../src/solver/stack-coefficients.js';
import type { Study } from '../../../src/solver/study.js';
import { columnsOf } from '../../../src/store/variables.js';
import { plural } from '../../../src/system/plural.js';
import { someOf } from '../../../src/system/some-of.js';

export function namesOf({ variables: { names, firstFeature } }: Study, variables: Iterable<number>): string[] {
  return Array.from(variables, (variable) => names[variable - firstFeature] ?? INTERCEPT);
}

const MOST_NAMED = 30;

export function constantWhere({ family }: Study): string {
  if (family.conditional) return 'within every set';
  return family.shiftInvariant ? 'within every stratum or risk set' : 'in the rows used';
}

export function constantWarnings({ objective: { study, summary } }: Problem): string[] {
  const constant = namesOf(
    study,
    [...summary.deviations.keys()].filter((variable) => summary.deviations[variable] === 0),
  );
  for (const [column, indicators] of study.variables.textColumns) if (indicators.length === 0) constant.push(column);
  if (constant.length === 0) return [];
  return [`Constant ${constantWhere(study)}, so with a coefficient of 0: ${someOf(constant, MOST_NAMED)}.`];
}

/** The features of the last step on which cases never lie below their controls, or never above. */
async function separatingFeatures(study: Study, { steps }: SampleFit): Promise<string[]> {
  const used = variablesUsed(study, [steps[steps.length - 1].coefficients]);
  if (!study.family.conditional || used.length === 0) return [];
  const orders = await study.executor.run('separation', { targets: columnsOf(study.variables, used) });
  return namesOf(
    study,
    used.filter((_, k) => orders[2 * k] === 0 || orders[2 * k + 1] === 0),
  );
}

async function separationWarnings({ objective: { study }, nullLoss }: Problem, fit: SampleFit): Promise<string[]> {
  if (!study.family.canSeparate) return [];
  const warnings: string[] = [];
  const nearlyAll = ({ loss }: { loss: number }): boolean =>
    study.family.perfectFitSeparates && loss <= (1 - ENOUGH_DEVIANCE) * nullLoss;
  if (fit.unbounded.length > 0) {
    warnings.push(
      `Separation: with no penalty, the coefficients of ${someOf(namesOf(study, fit.unbounded))} grow without bound. Their values mean nothing, and those steps are marked as not converged.`,
    );
  } else if (fit.steps.some(nearlyAll)) {
    const ending = fit.stopReason === 'deviance' ? 'The path ended at' : 'The path passes';
    warnings.push(
      `${ending} 99% of deviance explained, a sign of separation: the features predict the outcomes all but perfectly, and only the penalty bounds their coefficients.`,
    );
  }
  const relaxedFrom = fit.relaxed?.findIndex(nearlyAll) ?? -1;
  if (relaxedFrom >= 0)
    warnings.push(
      `From step ${relaxedFrom}, relaxed fits explain over 99% of deviance, a sign of separation. Their coefficients may have no finite optimum.`,
    );
  const features = fit.unbounded.length > 0 ? [] : await separatingFeatures(study, fit);
  if (features.length > 0) {
    warnings.push(
      `Separation: in no set does a control lie beyond a case on ${someOf(features)}. Only the penalty bounds these coefficients.`,
    );
  }
  return warnings;
}

/** What a user must know before trusting a path. */
export async function pathWarnings(problem: Problem, fit: SampleFit): Promise<string[]> {
  const warnings = await separationWarnings(problem, fit);
  const unconverged = [...fit.steps.keys()].filter(
    (step) => !fit.steps[step].converged || fit.relaxed?.[step].converged === false,
  );
  if (unconverged.length > 0 && fit.unbounded.length === 0) {
    warnings.push(
      `These steps did not reach the tolerance, and are marked as not converged: ${someOf(unconverged.map(String))}.`,
    );
  }
  if (problem.lassoMax === 0) warnings.push('No penalised feature can improve the fit, so lambda makes no difference.');
  return warnings;
}

/** What a user must know before trusting a cross-validation curve. */
export function validationWarnings({ unconverged, unjudged, points }: Validation, measure: string): string[] {
  const warnings: string[] = [];
  if (unconverged > 0)
    warnings.push(
      `${plural(unconverged, 'step')} of the folds' fits did not converge, so the cross-validation curve is uncertain there.`,
    );
  if (unjudged > 0)
    warnings.push(
      `Left ${plural(unjudged, 'fold')} out of the cross-validation curve, for lack of the outcomes or weights that ${measure} needs.`,
    );
  const infinite = points.filter(({ mean }) => !Number.isFinite(mean)).length;
  if (infinite > 0)
    warnings.push(
      `At ${plural(infinite, 'point')} of the cross-validation curve, a held-out row gets an impossible mean, or one too large to hold. None of those points was chosen. Look for an outlier, or choose another --link.`,
    );
  return warnings;
}
