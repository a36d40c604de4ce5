import type { PassName, PassRequest } from '../passes/executor.js';
import { type ScoreOrder, type Scores, type Sketch, scoreTogether, sketchTogether } from './shared-passes.js';
import type { Study } from './study.js';

// A fit is written as a plan: a generator that yields whenever it needs the data. Plans that run together share their
// passes, so folds, α values and subsamples are only extra right-hand sides.

type Order = { scores: ScoreOrder } | { name: PassName; request: unknown } | { pause: true };

export type Plan<Result> = Generator<Order, Result, unknown>;

export function* scoresOf(order: ScoreOrder): Plan<Scores> {
  return (yield { scores: order }) as Scores;
}

export function* sketchOf(order: ScoreOrder & Required<Pick<ScoreOrder, 'targets' | 'blends'>>): Plan<Sketch> {
  return (yield { scores: order }) as Sketch;
}

/** A pass that is not shared. Its sums are valid until the plan next yields. */
export function* passOf<Name extends PassName>(name: Name, request: PassRequest<Name>): Plan<Float64Array> {
  return (yield { name, request }) as Float64Array;
}

/** Lets the plans that shared the last pass each get as far as their next order. */
export function* meetOthers(): Plan<void> {
  yield { pause: true };
}

/** The share of the heap that one pass's sums may take. It needs them at least twice over. */
const SUMS_SHARE = 1 / 8;

/** How many points' scores fit in one pass over this many variables. */
export function pointsPerPass({ heap, family }: Study, variables: number): number {
  return Math.max(1, Math.floor((SUMS_SHARE * heap.size) / (8 * (1 + variables) * family.predictors)));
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

/** The kinds of pass to run next. One over all the columns waits until every plan that is left needs one. */
function nextRounds(waiting: readonly [number, ScoreOrder][]): [number, ScoreOrder][][] {
  const urgent = waiting.filter(([, order]) => order.urgent);
  if (urgent.length > 0) return [urgent];
  const working = waiting.filter(([, order]) => !order.targets);
  if (working.length > 0) return [working];
  return [waiting.filter(([, order]) => order.blends), waiting.filter(([, order]) => !order.blends)];
}

async function runTogether(study: Study, orders: readonly ScoreOrder[]): Promise<(Scores | undefined)[]> {
  if (orders.every((order) => order.points.length === 0)) return [];
  return orders[0].blends ? sketchTogether(study, orders) : scoreTogether(study, orders);
}

/** Runs plans to their ends. */
export async function runPlans<Result>(study: Study, plans: readonly Plan<Result>[]): Promise<Result[]> {
  const results: Result[] = [];
  const waiting = new Map<number, ScoreOrder>();
  /** Takes a plan on until it ends or wants scores. */
  const settle = async (index: number, first: IteratorResult<Order, Result>): Promise<void> => {
    let step = first;
    while (!step.done && !('scores' in step.value)) {
      const order = step.value;
      step = plans[index].next('name' in order && (await study.executor.run(order.name, order.request as never)));
    }
    waiting.delete(index);
    if (step.done) results[index] = step.value;
    else if ('scores' in step.value) waiting.set(index, step.value.scores);
  };
  for (const [index, step] of plans.map((plan) => plan.next()).entries()) await settle(index, step);
  while (waiting.size > 0) {
    for (let round of nextRounds([...waiting]))
      while (round.length > 0) {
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
