import { blendCoefficients } from '../../../src/model/blend.js';
import type { Validation } from '../../../src/selection/cross-validate.js';
import { infiniteRefits, type SampleFit } from '../../../src/selection/fit-sample.js';
import type { Problem } from '../../../src/solver/problem.js';
import { stackCoefficients, variablesUsed } from '../../../src/solver/stack-coefficients.js';
import { ENOUGH_DEVIANCE } from '../../../src/solver/stopping.js';
import type { Study } from '../../../src/solver/study.js';
import { columnsOf } from '../../../src/store/variables.js';
import { plural } from '../../../src/system/plural.js';
import { someOf } from '../../../src/system/some-of.js';
import { unboundedWarning } from '../common/coefficient-warnings.js';
import { constantWhere, MOST_NAMED, namesOf } from '../common/name-features.js';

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

function relaxedWarnings(study: Study, fit: SampleFit): string[] {
  const steps = infiniteRefits(fit);
  if (steps.length === 0) return [];
  const features = someOf(namesOf(study, new Set(fit.relaxed?.flatMap(({ unbounded }) => unbounded))));
  return [
    `Separation: at ${plural(steps.length, 'step')}, from step ${steps[0]}, the unpenalised refit is infinite, as the coefficients of ${features} grow without bound. Those steps have no relaxed fit, only gamma 1.`,
  ];
}

async function separationWarnings({ objective: { study }, nullLoss }: Problem, fit: SampleFit): Promise<string[]> {
  const { family } = study;
  if (!family.canSeparate) return [];
  const warnings = relaxedWarnings(study, fit);
  const unbounded = namesOf(study, new Set(fit.steps.flatMap((step) => step.unbounded)));
  if (unbounded.length > 0) {
    warnings.push(
      unboundedWarning(
        unbounded,
        'Their stored values mean nothing, and those steps are marked as not converged. Any other coefficient is at its limit.',
      ),
    );
  } else if (family.perfectFitSeparates && fit.steps.some(({ loss }) => loss <= (1 - ENOUGH_DEVIANCE) * nullLoss)) {
    const ending = fit.stopReason === 'deviance' ? 'The path ended at' : 'The path passes';
    warnings.push(
      `${ending} 99% of deviance explained, a sign of separation: the features predict the outcomes all but perfectly, and only the penalty bounds their coefficients.`,
    );
  }
  const features = (await separatingFeatures(study, fit)).filter((name) => !unbounded.includes(name));
  if (features.length > 0) {
    warnings.push(
      `Separation: in no set does a control lie beyond a case on ${someOf(features)}. Only the penalty bounds these coefficients.`,
    );
  }
  return warnings;
}

/** A fit is on the edge where going on from the null model by this share more gives an impossible mean. */
const PAST_THE_FIT = 1e-5;

async function edgeWarnings({ objective, start }: Problem, { steps }: SampleFit): Promise<string[]> {
  const { study } = objective;
  if (!study.family.bounded) return [];
  const inside = objective.coefficientsOf({
    ...start.point,
    beta: start.point.beta.slice().fill(0, study.variables.firstFeature),
  });
  const beyond = blendCoefficients(steps[steps.length - 1].coefficients, inside, 1 + PAST_THE_FIT);
  const [loss] = await study.executor.run('score', {
    model: stackCoefficients(study, [beyond], true),
    samples: [null],
  });
  if (Number.isFinite(loss)) return [];
  return [
    "The last step is on the boundary of the means that the link allows, such as a risk of 1. It is the best fit within them, and a new row can get a mean outside. The family's usual link has no such boundary.",
  ];
}

/** What a user must know before trusting a path. `usualEnd` says that the grid's end was not the user's choice. */
export async function pathWarnings(problem: Problem, fit: SampleFit, usualEnd: boolean): Promise<string[]> {
  const warnings = [...(await separationWarnings(problem, fit)), ...(await edgeWarnings(problem, fit))];
  const unconverged = [...fit.steps.keys()].filter(
    (step) => !fit.steps[step].converged || fit.relaxed?.[step].converged === false,
  );
  if (unconverged.length > 0) {
    warnings.push(
      `These steps did not reach the tolerance, and are marked as not converged: ${someOf(unconverged.map(String))}.`,
    );
  }
  if (usualEnd && fit.stopReason === 'grid' && fit.mayHideSignal) {
    warnings.push(
      'The grid ends while the penalty can still keep clear effects out, because a dominant feature sets lambda max. Name that feature in --unpenalized, or lower --lambda-min-ratio.',
    );
  }
  if (problem.lassoMax === 0) warnings.push('No penalised feature can improve the fit, so lambda makes no difference.');
  return warnings;
}

/** What a user must know before trusting a cross-validation curve. */
export function validationWarnings(
  { unconverged, unjudged, points, infiniteInFolds }: Validation,
  measure: string,
  fit: SampleFit,
): string[] {
  const { steps, stopReason } = fit;
  const hasPenalised = points.some(({ gamma }) => gamma === 1);
  const warnings: string[] = [];
  if (stopReason === 'max-features' && points.some(({ isMin, step }) => isMin && step === steps.length - 1))
    warnings.push('The best step is the last that --max-features allows, so more features may predict better.');
  if (unconverged > 0)
    warnings.push(
      `${plural(unconverged, 'step')} of the folds' fits did not converge, so the cross-validation curve is uncertain there.`,
    );
  if (unjudged > 0)
    warnings.push(
      `Left ${plural(unjudged, 'fold')} out of the cross-validation curve, for lack of the outcomes or weights that ${measure} needs.`,
    );
  if (infiniteInFolds > 0)
    warnings.push(
      `At ${plural(infiniteInFolds, 'step')}, the unpenalised refit of a fold is infinite, a sign of separation.${hasPenalised ? ' Only gamma 1 was compared there.' : ''}`,
    );
  if (!hasPenalised && infiniteInFolds + infiniteRefits(fit).length > 0)
    warnings.push('Steps with an infinite refit are missing from the curve. To compare them, add 1 to --gamma.');
  const infinite = points.filter(({ mean }) => !Number.isFinite(mean)).length;
  if (infinite > 0)
    warnings.push(
      `At ${plural(infinite, 'point')} of the cross-validation curve, a held-out row gets an impossible mean, or one too large to hold. None of those points was chosen. Look for an outlier, or choose another --link.`,
    );
  return warnings;
}
