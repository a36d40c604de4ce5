import type { StopReason } from '../model/fitted.js';
import type { Problem } from './problem.js';

export const ENOUGH_DEVIANCE = 0.99;
const LEAST_IMPROVEMENT = 1e-5;
const LEAST_STEPS = 5;
const MOST_UNCONVERGED = 3;
/** A penalty of less than this many standard errors of a score shrinks no coefficient by much. */
const SLIGHT_SHRINKAGE = 0.5;
/** Unpenalised variables that leave less than this share of the deviance separate the outcomes completely. */
const NOTHING_LEFT = 1e-7;

export interface StepOutline {
  /** λα */
  level: number;
  loss: number;
  /** Non-zero coefficients. */
  size: number;
  converged: boolean;
  /** Whether the scores show a clear effect of a feature that is still at 0. Unknown until the step has been checked. */
  omitsSignal?: boolean;
}

/** About the standard error of a standardised column's score, with the dispersion estimated from the loss. */
function scoreError({ objective: { study }, unitCurvature }: Problem, loss: number): number {
  return Math.sqrt((2 * loss * unitCurvature) / study.rows);
}

/** A score of this many standard errors is far beyond the largest that chance gives. */
const clearEffect = ({ usable }: Problem): number => 3 + Math.sqrt(2 * Math.log(usable.length));

/** Whether the scores show a clear effect of some feature that the penalty holds at 0. */
export function omitsSignal(problem: Problem, scores: Float64Array, loss: number, level: number): boolean {
  const { objective, penalty, usable } = problem;
  const { l1, tolerances } = penalty.terms;
  const { deviations } = objective.summary;
  const bar = clearEffect(problem) * scoreError(problem, loss);
  return usable.some((variable) => {
    if (!(level * l1[variable] > bar * deviations[variable])) return false;
    const pull = penalty.entryLevel(scores, variable) * l1[variable];
    return pull > bar * deviations[variable] && pull < level * l1[variable] - tolerances[variable];
  });
}

/** Whether every penalised feature needs a score of over so many standard errors to enter. */
function penaltyExceeds(problem: Problem, { level, loss }: StepOutline, errors: number): boolean {
  const { l1 } = problem.penalty.terms;
  const { deviations } = problem.objective.summary;
  const bar = errors * scoreError(problem, loss);
  return (
    level > 0 &&
    problem.usable.every((variable) => l1[variable] === 0 || level * l1[variable] > bar * deviations[variable])
  );
}

/** Whether the penalty at this step keeps a clear effect out of the model, or is strong enough to. */
export const mayHideSignal = (problem: Problem, step: StepOutline): boolean =>
  step.omitsSignal || (step.size < problem.usable.length && penaltyExceeds(problem, step, clearEffect(problem)));

/**
 * Why a path should end after these steps, if it should. One dominant feature can explain nearly all the deviance and
 * dwarf every later gain, so neither rule on the deviance applies while the penalty hides or much shrinks the others.
 */
export function reasonToStop(problem: Problem, steps: readonly StepOutline[]): StopReason | undefined {
  const { nullLoss, start, unbounded, objective } = problem;
  const { family, rows } = objective.study;
  const last = steps[steps.length - 1];
  if (unbounded.length > 0 && start.point.loss <= NOTHING_LEFT * nullLoss) return 'separation';
  // With counts or amounts a close fit is a strong signal, unless it takes a coefficient for every other row.
  const saturable = family.perfectFitSeparates || 2 * last.size >= rows;
  const nearlyAll = ({ loss }: StepOutline): boolean => loss <= (1 - ENOUGH_DEVIANCE) * nullLoss;
  if (saturable && nearlyAll(last) && !steps.some((step) => nearlyAll(step) && step.omitsSignal)) return 'deviance';
  if (steps.length >= MOST_UNCONVERGED && steps.slice(-MOST_UNCONVERGED).every((step) => !step.converged))
    return 'not-converged';
  if (steps.length < LEAST_STEPS) return undefined;
  // A step that was within the tolerance before it began has not moved, which says nothing of the next.
  const gain = steps[steps.length - 2].loss - last.loss;
  const flat = gain !== 0 && gain < LEAST_IMPROVEMENT * (start.point.loss - last.loss);
  return flat && !last.omitsSignal && !penaltyExceeds(problem, last, SLIGHT_SHRINKAGE) ? 'no-improvement' : undefined;
}
