import { ANCHORS } from '../passes/sketch-pass.js';
import { type Coroutine, scoresOf, sketchOf } from './coroutines.js';
import type { CheckedPoint, Point } from './objective.js';
import type { Solution } from './point-solver.js';
import { othersThan, type Problem } from './problem.js';
import { spread } from './study.js';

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
export function suitsBounds({ objective: { study }, usable, penalty }: Problem, solved: readonly Solution[]): boolean {
  const { family, variables } = study;
  return (
    family.predictors === 1 &&
    penalty.isSeparable &&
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
  const { sample, deviations, weight } = objective.summary;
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

  const own = order.map((_, at) => sketch.ownScores(at));
  const exact = solved.map(({ beta }, step): Point => {
    const at = order.indexOf(step);
    return { variables, beta, score: objective.centred(own[at], variables, own[at]), loss: sketch.loss(at) };
  });
  const atAnchors = own.slice(0, ANCHORS).map((leading, at) => objective.centred(sketch.scores(at), others, leading));
  const blended = (step: number): Float64Array => {
    const scores = new Float64Array(others.length);
    blends[step].forEach((share, at) => {
      if (share !== 0) for (let k = 0, anchor = atAnchors[at]; k < scores.length; k++) scores[k] += share * anchor[k];
    });
    return scores;
  };
  const isOpen = new Uint8Array(others.length);
  const { l1 } = penalty.terms;
  between.forEach((step, at) => {
    const reach = BOUND_SLACK * Math.sqrt(weight) * Math.sqrt(sketch.gap(ANCHORS + at));
    const [scores, level] = [blended(step), levels[step]];
    for (let k = 0; k < others.length; k++)
      if (!(Math.abs(scores[k]) + reach * deviations[others[k]] <= level * l1[others[k]])) isOpen[k] = 1;
  });
  const open = others.filter((_, k) => isOpen[k]);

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
    spread(exact[step].score, variables, 1, scores);
    spread(blended(step), others, 1, scores);
    if (at >= ANCHORS && open.length > 0)
      spread(objective.centred(settled.scores(at - ANCHORS), open, own[at]), open, 1, scores);
    return { point: exact[step], scores, rough: at >= ANCHORS };
  };
}
