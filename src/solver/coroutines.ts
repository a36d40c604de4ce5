import type { PassName, PassRequest } from '../passes/executor.js';
import { type ScoreRequest, type Scores, type Sketch, scoreTogether, sketchTogether } from './shared-passes.js';
import type { Study } from './study.js';

// A fit is written as a coroutine: a generator that yields whenever it needs the data. Those that run together share their
// passes, so folds, α values and subsamples are only extra right-hand sides.

type DataRequest = { scores: ScoreRequest } | { name: PassName; request: unknown } | { pause: true };

export type Coroutine<Result> = Generator<DataRequest, Result, unknown>;

export function* scoresOf(request: ScoreRequest): Coroutine<Scores> {
  return (yield { scores: request }) as Scores;
}

export function* sketchOf(
  request: ScoreRequest & Required<Pick<ScoreRequest, 'targets' | 'blends'>>,
): Coroutine<Sketch> {
  return (yield { scores: request }) as Sketch;
}

/** A pass that is not shared. Its sums are valid until the coroutine next yields. */
export function* passOf<Name extends PassName>(name: Name, request: PassRequest<Name>): Coroutine<Float64Array> {
  return (yield { name, request }) as Float64Array;
}

/** Lets the coroutines that shared the last pass each get as far as their next request. */
export function* barrier(): Coroutine<void> {
  yield { pause: true };
}

/** The share of the heap that one pass's sums may take. It needs them at least twice over. */
const SUMS_SHARE = 1 / 8;

/** How many points' scores fit in one pass over this many variables. */
export function pointsPerPass({ heap, family }: Study, variables: number): number {
  return Math.max(1, Math.floor((SUMS_SHARE * heap.size) / (8 * (1 + variables) * family.predictors)));
}

/** The first few of `waiting` whose sums fit in one pass. */
function nextShare(study: Study, waiting: readonly [number, ScoreRequest][]): [number, ScoreRequest][] {
  let points = 0;
  let variables = 0;
  return waiting.filter(([, request], k) => {
    points += request.points.length;
    variables = Math.min(study.variables.count, variables + request.variables.length + (request.targets?.length ?? 0));
    return k === 0 || points <= pointsPerPass(study, variables);
  });
}

/** The kinds of pass to run next. One over all the columns waits until every coroutine that is left needs one. */
function nextRounds(waiting: readonly [number, ScoreRequest][]): [number, ScoreRequest][][] {
  const urgent = waiting.filter(([, request]) => request.urgent);
  if (urgent.length > 0) return [urgent];
  const working = waiting.filter(([, request]) => !request.targets);
  if (working.length > 0) return [working];
  return [waiting.filter(([, request]) => request.blends), waiting.filter(([, request]) => !request.blends)];
}

async function runTogether(study: Study, requests: readonly ScoreRequest[]): Promise<(Scores | undefined)[]> {
  if (requests.every((request) => request.points.length === 0)) return [];
  return requests[0].blends ? sketchTogether(study, requests) : scoreTogether(study, requests);
}

/** Runs coroutines to their ends. */
export async function runCoroutines<Result>(study: Study, coroutines: readonly Coroutine<Result>[]): Promise<Result[]> {
  const results: Result[] = [];
  const waiting = new Map<number, ScoreRequest>();
  /** Takes a coroutine on until it ends or wants scores. */
  const settle = async (index: number, first: IteratorResult<DataRequest, Result>): Promise<void> => {
    let step = first;
    while (!step.done && !('scores' in step.value)) {
      const request = step.value;
      step = coroutines[index].next(
        'name' in request && (await study.executor.run(request.name, request.request as never)),
      );
    }
    waiting.delete(index);
    if (step.done) results[index] = step.value;
    else if ('scores' in step.value) waiting.set(index, step.value.scores);
  };
  for (const [index, step] of coroutines.map((coroutine) => coroutine.next()).entries()) await settle(index, step);
  while (waiting.size > 0) {
    for (let round of nextRounds([...waiting]))
      while (round.length > 0) {
        const share = nextShare(study, round);
        round = round.slice(share.length);
        const answers = await runTogether(
          study,
          share.map(([, request]) => request),
        );
        // Each coroutine takes what it needs from the sums before any of them starts another pass.
        const steps = share.map(([index], k) => [index, coroutines[index].next(answers[k])] as const);
        for (const [index, step] of steps) await settle(index, step);
      }
  }
  return results;
}

export async function runCoroutine<Result>(study: Study, coroutine: Coroutine<Result>): Promise<Result> {
  return (await runCoroutines(study, [coroutine]))[0];
}
