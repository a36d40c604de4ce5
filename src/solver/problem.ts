import { InputError } from '../errors.js';
import { INTERCEPT } from '../kernels/column-kinds.js';
import { columnsOf } from '../store/variables.js';
import { type Coroutine, passOf } from './coroutines.js';
import { SampleError, type SampleSummary } from './describe-samples.js';
import { GroupPenalty } from './group-penalty.js';
import { type CheckedPoint, Objective, type Point } from './objective.js';
import { Penalty } from './penalty.js';
import { PointSolver } from './point-solver.js';
import { pick, placesIn, type Study, variablesWhere } from './study.js';
import { solveUnpenalised } from './unpenalised.js';

/** One sample, made ready for paths at any α. */
export interface Problem {
  objective: Objective;
  penalty: Penalty;
  /** What each variable's coefficient is multiplied by for the penalty: its deviation, or 1. */
  scales: Float64Array;
  /** The variables that the sample says something about. */
  usable: Int32Array;
  nullLoss: number;
  /** The largest standardised score at the null model, against which KKT residuals are stated. */
  nullScore: number;
  /** About the curvature of a column of variance 1. */
  unitCurvature: number;
  /** The fit of the intercept and the unpenalised variables alone. */
  start: CheckedPoint;
  /** Unpenalised variables whose coefficients grow without bound. */
  unbounded: number[];
  /** The λα above which every penalised coefficient is 0. */
  lassoMax: number;
}

/** Scores below this share of √(curvature × loss) are rounding. */
const SCORE_ROUNDING = 1e-12;
/** Without standardising, a column on a small scale still gets within this many tolerances on its own. */
const OWN_SCALE_SLACK = 10;

export function othersThan(usable: Int32Array, variables: Int32Array): Int32Array {
  const others = new Int32Array(usable.length);
  let count = 0;
  for (let k = 0, at = 0; k < usable.length; k++) {
    while (at < variables.length && variables[at] < usable[k]) at++;
    if (at === variables.length || variables[at] !== usable[k]) others[count++] = usable[k];
  }
  return others.slice(0, count);
}

/** The same point on other variables. Those that are left out must be 0. */
export function withVariables({ point, scores }: CheckedPoint, variables: Int32Array, predictors: number): Point {
  const beta = pick(point.beta, placesIn(point.variables, variables), predictors);
  return { variables, beta, loss: point.loss, score: pick(scores, variables, predictors) };
}

function* unitCurvatureAt({ study, summary, predictors }: Objective, intercepts: Float64Array): Coroutine<number> {
  if (study.family.shiftInvariant) return summary.weight / 4;
  const ones = { ...columnsOf(study.variables, new Int32Array(1)), columns: Int32Array.of(INTERCEPT) };
  const coefficients = intercepts.length > 0 ? intercepts : new Float64Array(predictors);
  return (yield* passOf('diagonal', { model: { ...ones, points: 1, coefficients }, sample: summary.sample }))[0];
}

/** The intercept alone, or η = offset without one. */
export function* fitNullModel(objective: Objective): Coroutine<{ point: Point; unitCurvature: number }> {
  const { study, summary } = objective;
  const { firstFeature, count } = study.variables;
  const intercepts = firstFeature ? study.family.startingIntercepts(summary.familySums, summary.weight) : [];
  const beta = Float64Array.from(intercepts, (intercept) => intercept - objective.outcomeCentre - summary.meanOffset);
  const first = yield* objective.evaluate({ variables: new Int32Array(firstFeature), beta });
  if (!Number.isFinite(first.loss)) {
    throw new InputError(
      'With all coefficients at 0, the link gives some row an impossible mean. Keep the intercept, check --offset, or choose another --link.',
    );
  }
  const unitCurvature = yield* unitCurvatureAt(objective, beta);
  const zeros = new Float64Array(count);
  const tolerance = Math.max(Number.MIN_VALUE * 2 ** 100, SCORE_ROUNDING * Math.sqrt(unitCurvature * first.loss));
  const solver = new PointSolver(objective, first, 1, unitCurvature);
  const { lower, upper } = study.variables;
  const terms = { l1: zeros, l2: zeros, lower, upper, tolerances: zeros.map(() => tolerance) };
  const point = yield* solver.solve(new Penalty(terms, objective.predictors), 0, 0);
  solver.release();
  return { point, unitCurvature };
}

/** The whole data have a null model, so where a part has none, the way they were split is at fault. */
function refuseOneSidedSample(
  { family, variables, classes }: Study,
  { sample, familySums, weight }: SampleSummary,
): void {
  try {
    if (variables.firstFeature) family.startingIntercepts(familySums, weight);
  } catch (error) {
    if (!(error instanceof InputError) || !sample) throw error;
    const absent = classes?.[familySums.indexOf(0)];
    throw new SampleError(
      sample,
      absent === undefined
        ? 'the outcome does not vary, or has a mean that the link cannot give'
        : `no row has the class "${absent}"`,
    );
  }
}

function largestScore(scores: Float64Array, divisors: Float64Array, predictors: number): number {
  let most = 0;
  for (let k = 0; k < scores.length; k++) {
    const divisor = divisors[Math.floor(k / predictors)];
    if (divisor > 0) most = Math.max(most, Math.abs(scores[k]) / divisor);
  }
  return most;
}

/** `concurrentFits` is the number of fits that run together. */
export function* prepareProblem(study: Study, summary: SampleSummary, concurrentFits: number): Coroutine<Problem> {
  const { variables, family, standardize, tolerance } = study;
  const { predictors } = family;
  const { deviations, spreads } = summary;
  const objective = new Objective(study, summary, study.outcomeCentre);
  const usable = variablesWhere(
    variables.count,
    (variable) => deviations[variable] > 0 && variables.lower[variable] < variables.upper[variable],
  );
  const check = function* (point: Point): Coroutine<CheckedPoint> {
    return (yield* objective.check([point], othersThan(usable, point.variables)))(0);
  };

  if (summary.sample) refuseOneSidedSample(study, summary);
  const { point, unitCurvature } = yield* fitNullModel(objective);
  if (!(point.loss > 0) && summary.sample) throw new SampleError(summary.sample, 'the outcome does not vary');
  if (!(point.loss > 0))
    throw new InputError('The outcome is the same in every row that is fitted, so there is nothing to explain.');
  const atNull = yield* check(point);
  const isStandardised = (variable: number): boolean =>
    standardize && (study.standardizeFlags || !summary.flagShares[variable]);
  const scales = deviations.map((deviation, variable) => (isStandardised(variable) ? deviation : Math.sign(deviation)));
  const rounding = SCORE_ROUNDING * Math.sqrt(unitCurvature * point.loss);
  const clearOfRounding = (scores: Float64Array): Float64Array =>
    scores.map((score, k) => (Math.abs(score) > 100 * rounding * deviations[Math.floor(k / predictors)] ? score : 0));
  const ownScore = Math.max(largestScore(atNull.scores, deviations, predictors), 1e6 * rounding);
  const nullScore =
    largestScore(clearOfRounding(atNull.scores), scales, predictors) ||
    ownScore * (largestScore(deviations, scales, 1) || 1);
  // The loss is a sum here, so a family whose λ goes with its mean loss has its penalty multiplied instead.
  const weight = family.lambdaScale === 'sum' ? 1 : summary.weight;
  const tolerancesFor = (reference: number): Float64Array =>
    deviations.map((deviation, variable) => {
      const stated =
        tolerance * Math.min(nullScore * scales[variable], OWN_SCALE_SLACK * reference * spreads[variable]);
      return Math.max(stated, 1e-3 * rounding * deviation);
    });
  const l1 = scales.map((scale, variable) => weight * variables.factors[variable] * scale);
  const l2 = l1.map((value, variable) => value * scales[variable]);
  const { lower, upper } = variables;
  const terms = { l1, l2, lower, upper, tolerances: tolerancesFor(ownScore) };
  const groups = variables.groups?.map(({ members }) => members);
  let penalty = groups ? new GroupPenalty(terms, groups) : new Penalty(terms, predictors);

  const unpenalised = usable.filter((variable) => variables.factors[variable] === 0);
  let start = atNull;
  let unbounded: number[] = [];
  if (unpenalised.length > variables.firstFeature) {
    const solver = new PointSolver(
      objective,
      withVariables(atNull, unpenalised, predictors),
      concurrentFits,
      unitCurvature,
    );
    const fit = yield* solveUnpenalised({ objective, penalty }, solver);
    solver.release();
    unbounded = fit.unbounded;
    start = yield* check(fit.solution);
    // A dominant unpenalised column sets the null model's largest score, against which the others' would all look small.
    const left = largestScore(
      start.scores,
      l1.map((value, variable) => Math.sign(value) * deviations[variable]),
      predictors,
    );
    if (left > 0 && left < ownScore)
      penalty = penalty.with({ tolerances: tolerancesFor(Math.max(left, 1e6 * rounding)) });
  }
  const pulls = clearOfRounding(start.scores);
  const levels = groups?.map(([first]) => penalty.entryLevel(pulls, first)) ?? [];
  const ungrouped = l1.slice();
  for (const members of groups ?? []) for (const variable of members) ungrouped[variable] = 0;
  const lassoMax = levels.reduce((most, level) => Math.max(most, level), largestScore(pulls, ungrouped, predictors));
  return {
    objective,
    penalty,
    scales,
    usable,
    nullLoss: point.loss,
    nullScore,
    unitCurvature,
    start,
    unbounded,
    lassoMax,
  };
}
