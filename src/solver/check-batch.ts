import { ANCHORS } from '../passes/sketch-pass.js';
import { type Coroutine, scoresOf, sketchOf } from './coroutines.js';
import type { CheckedPoint, Point } from './objective.js';
import type { Solution } from './point-solver.js';
import { othersThan, type Problem } from './problem.js';

/** Gives a step of a batch with the scores of every variable. It is valid until the coroutine next yields. */
export type CheckedBatch = (step: number) => CheckedPoint;

/** Covers the rounding of a column's deviation. */
const BOUND_SLACK = 1.01;

/** One pass for all the scores. It leaves out those that the solver knows exactly. */
export function* checkExactly({ objective, usable }: Problem, solved: readonly Solution[]): Coroutine<CheckedBatch> {
  const others = othersThan(usable, solved[0].variables);
  const assumed = solved.filter((solution) => solution.assumed);
  if (assumed.length === 0) return yield* objective.check(solved, others);
  if (others.length > 0) return yield* objective.check(solved, usable);
  const known = yield* objective.check(solved, others);
  const found = yield* objective.check(assumed, usable);
  return (step) => (solved[step].assumed ? found(assumed.indexOf(solved[step])) : known(step));
}

/** Whether `checkByBounds` holds, which needs scores that ignore a column's mean, and is likely to save work. */
export function suitsBounds({ objective: { study }, usable }: Problem, solved: readonly Solution[]): boolean {
  const { family, variables } = study;
  return (
    family.predictors === 1 &&
    study.outcomeCentre === 0 &&
    (family.conditional || variables.firstFeature === 1) &&
    solved.length >= 2 * ANCHORS &&
    usable.length >= 3 * solved[0].variables.length
  );
}

/** Each step as a blend of evenly spaced anchors, linear in λ; and the steps with the anchors first. */
function blendsOf(levels: readonly number[]): { blends: number[][]; order: number[] } {
  const anchors = Array.from({ length: ANCHORS }, (_, k) => Math.round((k * (levels.length - 1)) / (ANCHORS - 1)));
  const blends = levels.map((level, step) => {
    const after = Math.max(
      1,
      anchors.findIndex((anchor) => anchor >= step),
    );
    const [high, low] = [levels[anchors[after - 1]], levels[anchors[after]]];
    const share = high > low ? (high - level) / (high - low) : Number(step === anchors[after]);
    return anchors.map((_, k) => (k === after ? share : k === after - 1 ? 1 - share : 0));
  });
  return { blends, order: [...anchors, ...[...levels.keys()].filter((step) => !anchors.includes(step))] };
}

/**
 * Checks a batch at λα = `levels` with a third of the products. A step's residual is a blend of the anchors' plus e, so
 * by Cauchy and Schwarz a column's score is within ‖x‖·‖e‖ of the blend of its scores. A column that this proves to be
 * inside its KKT bound is given that blend. The few others get their exact scores from a second pass.
 */
export function* checkByBounds(
  problem: Problem,
  solved: readonly Solution[],
  levels: readonly number[],
): Coroutine<CheckedBatch> {
  const { objective, usable, penalty } = problem;
  const { sample, means, deviations, weight } = objective.summary;
  const { variables } = solved[0];
  const others = othersThan(usable, variables);
  const { blends, order } = blendsOf(levels);
  const points = order.map((step) => objective.uncentred(solved[step]));
  const between = order.slice(ANCHORS);
  const sketch = yield* sketchOf({
    sample,
    variables,
    points,
    targets: others,
    blends: between.map((step) => blends[step]),
  });
  // An invalid point has no residuals to blend.
  if (!order.every((_, at) => Number.isFinite(sketch.loss(at)))) return yield* checkExactly(problem, solved);

  const totals = order.map((_, at) => (objective.study.variables.firstFeature ? sketch.ownScore(at, 0) : 0));
  const exact = solved.map(({ beta }, step): Point => {
    const at = order.indexOf(step);
    const score = beta.map((_, k) => sketch.ownScore(at, k) - means[variables[k]] * totals[at]);
    return { variables, beta, score, loss: sketch.loss(at) };
  });
  const atAnchors = new Float64Array(others.length * ANCHORS);
  for (let k = 0; k < others.length; k++) {
    for (let at = 0; at < ANCHORS; at++)
      atAnchors[k * ANCHORS + at] = sketch.score(at, k, 0) - means[others[k]] * totals[at];
  }
  const blended = (step: number, k: number): number => {
    let sum = 0;
    for (let at = 0; at < ANCHORS; at++)
      if (blends[step][at] !== 0) sum += blends[step][at] * atAnchors[k * ANCHORS + at];
    return sum;
  };
  const reaches = between.map((_, k) => BOUND_SLACK * Math.sqrt(weight) * Math.sqrt(sketch.gap(ANCHORS + k)));
  const open = others.filter((variable, k) => {
    for (let at = 0; at < between.length; at++) {
      const most = Math.abs(blended(between[at], k)) + reaches[at] * deviations[variable];
      if (!(most <= levels[between[at]] * penalty.terms.l1[variable])) return true;
    }
    return false;
  });

  const settled = yield* scoresOf({
    sample,
    variables,
    points: open.length > 0 ? points.slice(ANCHORS) : [],
    targets: open,
    urgent: true,
  });
  return (step) => {
    const scores = new Float64Array(objective.study.variables.count);
    const at = order.indexOf(step);
    for (let k = 0; k < variables.length; k++) scores[variables[k]] = exact[step].score[k];
    for (let k = 0; k < others.length; k++) scores[others[k]] = blended(step, k);
    for (let k = 0; at >= ANCHORS && k < open.length; k++)
      scores[open[k]] = settled.score(at - ANCHORS, k, 0) - means[open[k]] * totals[at];
    return { point: exact[step], scores, rough: at >= ANCHORS };
  };
}
