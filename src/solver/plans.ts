import { columnsOf } from '../design/variables.js';
import type { PassName, PassRequest } from '../passes/executor.js';
import type { Sample } from '../passes/samples.js';
import { placesIn, type Study, unionOf } from './study.js';

// A fit is written as a plan: a generator that yields whenever it needs the data. Plans that run together share their
// passes, so folds, α values and subsamples are only extra right-hand sides.

/** The loss and scores of one sample at some points. Coefficients are [variable × predictors + predictor]. */
export interface ScoreOrder {
  sample: Sample;
  variables: Int32Array;
  points: Float64Array[];
  /** The variables whose scores are wanted, where they are not the points' own. */
  targets?: Int32Array;
}

/** Valid until the plan next yields. */
export interface Scores {
  loss(point: number): number;
  /** Of the `index`th target, or of the `index`th variable where there are no targets. */
  score(point: number, index: number, predictor: number): number;
}

type Order = { scores: ScoreOrder } | { name: PassName; request: unknown };

export type Plan<Result> = Generator<Order, Result, unknown>;

export function* scoresOf(order: ScoreOrder): Plan<Scores> {
  return (yield { scores: order }) as Scores;
}

/** A pass that is not shared. Its sums are valid until the plan next yields. */
export function* passOf<Name extends PassName>(name: Name, request: PassRequest<Name>): Plan<Float64Array> {
  return (yield { name, request }) as Float64Array;
}

/** The share of the heap that one pass's sums may take. It needs them at least twice over. */
const SUMS_SHARE = 1 / 8;

/** How many points' scores fit in one pass over this many variables. */
export function pointsPerPass({ heap, family }: Study, variables: number): number {
  return Math.max(1, Math.floor((SUMS_SHARE * heap.size) / (8 * (1 + variables) * family.predictors)));
}

async function runTogether(study: Study, orders: readonly ScoreOrder[]): Promise<Scores[]> {
  const { variables: all, family, executor } = study;
  const { predictors } = family;
  const variables = unionOf(
    orders.map((order) => order.variables),
    all.count,
  );
  const targets =
    orders[0].targets &&
    unionOf(
      orders.map((order) => order.targets as Int32Array),
      all.count,
    );
  const samples = orders.flatMap((order) => order.points.map(() => order.sample));
  const width = samples.length * predictors;
  const coefficients = new Float64Array(variables.length * width);
  let nextPoint = 0;
  const layouts = orders.map((order) => {
    const first = nextPoint;
    const places = placesIn(variables, order.variables);
    for (const point of order.points) {
      for (let k = 0; k < places.length; k++) {
        for (let j = 0; j < predictors; j++)
          coefficients[places[k] * width + nextPoint * predictors + j] = point[k * predictors + j];
      }
      nextPoint++;
    }
    return { first, places: targets ? placesIn(targets, order.targets as Int32Array) : places };
  });
  study.passes[targets || variables.length === all.count ? 'full' : 'working']++;
  const model = { ...columnsOf(all, variables), points: samples.length, coefficients };
  const sums = await executor.run('score', { model, samples, targets: targets && columnsOf(all, targets) });
  return layouts.map(({ first, places }) => ({
    loss: (point) => sums[first + point],
    score: (point, index, predictor) =>
      sums[samples.length + places[index] * width + (first + point) * predictors + predictor],
  }));
}

/** The first few of `waiting` whose sums fit in one pass. */
function nextShare(study: Study, waiting: readonly [number, ScoreOrder][]): [number, ScoreOrder][] {
  let points = 0;
  let variables = 0;
  return waiting.filter(([, order], k) => {
    points += order.points.length;
    variables = Math.min(study.variables.count, variables + order.variables.length + (order.targets?.length ?? 0));
    return k === 0 || points <= pointsPerPass(study, variables);
  });
}

/** Runs plans to their ends. A pass over all the columns waits until every plan that is left needs one. */
export async function runPlans<Result>(study: Study, plans: readonly Plan<Result>[]): Promise<Result[]> {
  const results: Result[] = [];
  const waiting = new Map<number, ScoreOrder>();
  /** Takes a plan on until it ends or wants scores. */
  const settle = async (index: number, first: IteratorResult<Order, Result>): Promise<void> => {
    let step = first;
    while (!step.done && 'name' in step.value) {
      step = plans[index].next(await study.executor.run(step.value.name, step.value.request as never));
    }
    waiting.delete(index);
    if (step.done) results[index] = step.value;
    else if ('scores' in step.value) waiting.set(index, step.value.scores);
  };
  for (let index = 0; index < plans.length; index++) await settle(index, plans[index].next());
  while (waiting.size > 0) {
    const working = [...waiting].filter(([, order]) => !order.targets);
    for (let round = working.length > 0 ? working : [...waiting]; round.length > 0; ) {
      const share = nextShare(study, round);
      round = round.slice(share.length);
      const answers = await runTogether(
        study,
        share.map(([, order]) => order),
      );
      // Each plan takes what it needs from the sums before any of them starts another pass.
      const steps = share.map(([index], k) => [index, plans[index].next(answers[k])] as const);
      for (const [index, step] of steps) await settle(index, step);
    }
  }
  return results;
}

export async function runPlan<Result>(study: Study, plan: Plan<Result>): Promise<Result> {
  return (await runPlans(study, [plan]))[0];
}
