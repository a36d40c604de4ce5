import type { Points } from '../passes/block-work.js';
import type { Sample } from '../passes/samples.js';
import { ANCHORS, sketchLayout } from '../passes/sketch-pass.js';
import type { ColumnList } from '../store/open-block.js';
import { columnsOf } from '../store/variables.js';
import { placesIn, type Study, unionOf } from './study.js';

/** The loss and scores of one sample at some points. Coefficients are [variable × predictors + predictor]. */
export interface ScoreRequest {
  sample: Sample;
  /** The same for all the requests that share a pass. */
  outcomeCentre?: number;
  variables: Int32Array;
  points: Float64Array[];
  /** The variables whose scores are wanted, where they are not the points' own. */
  targets?: Int32Array;
  /** Asks for a sketch: see `sketchPass`. */
  blends?: number[][];
  /** It settles what a sketch left open, so it does not wait for other coroutines. */
  urgent?: boolean;
}

/** Valid until the coroutine next yields. */
export interface Scores {
  loss(point: number): number;
  /** Of the targets, or without any of the variables: [index × predictors + predictor]. */
  scores(point: number): Float64Array;
}

/** Its `scores` are for anchors alone. */
export interface Sketch extends Scores {
  ownScores(point: number): Float64Array;
  gap(point: number): number;
}

/** Several lists of variables as one. */
interface Union {
  lists: readonly Int32Array[];
  variables: Int32Array;
  columns: ColumnList;
  /** Where each list's variables are among all. */
  places: Int32Array[];
}

/** The last union of each study's working sets, which seldom change from one pass to the next. */
const lastUnions = new WeakMap<Study, Union>();

function unite({ variables: all }: Study, lists: readonly Int32Array[]): Union {
  const variables = unionOf(lists, all.count);
  return {
    lists,
    variables,
    columns: columnsOf(all, variables),
    places: lists.map((list) => placesIn(variables, list)),
  };
}

function uniteWorkingSets(study: Study, lists: readonly Int32Array[]): Union {
  const last = lastUnions.get(study);
  if (last?.lists.length === lists.length && lists.every((list, k) => list === last.lists[k])) return last;
  const union = unite(study, lists);
  lastUnions.set(study, union);
  return union;
}

interface Stacked {
  model: Points;
  own: Union;
  targets?: Union;
  /** Each request's first point. */
  firsts: number[];
}

function stackRequests(study: Study, requests: readonly ScoreRequest[]): Stacked {
  const { predictors } = study.family;
  const own = uniteWorkingSets(
    study,
    requests.map((request) => request.variables),
  );
  const targets =
    requests[0].targets &&
    unite(
      study,
      requests.map((request) => request.targets as Int32Array),
    );
  const all = requests.flatMap((request, k) => request.points.map((point) => [point, own.places[k]] as const));
  const width = all.length * predictors;
  const isAlone = requests.length === 1 && all.length === 1;
  const coefficients = isAlone ? all[0][0] : new Float64Array(own.variables.length * width);
  if (!isAlone)
    for (const [at, [point, places]] of all.entries())
      scatter(point, places, predictors, coefficients, at * predictors, width);
  let next = 0;
  const firsts = requests.map(({ points }) => {
    next += points.length;
    return next - points.length;
  });
  return { model: { ...own.columns, points: all.length, coefficients }, own, targets, firsts };
}

/** Writes `count` values for each place to table[first + place × stride] on. */
function scatter(
  values: Float64Array,
  places: Int32Array,
  count: number,
  table: Float64Array,
  first: number,
  stride: number,
): void {
  for (let j = 0; j < count; j++)
    for (let k = 0; k < places.length; k++) table[first + places[k] * stride + j] = values[k * count + j];
}

/** The reverse of `scatter`. */
function gather(places: Int32Array, count: number, table: Float64Array, first: number, stride: number): Float64Array {
  const values = new Float64Array(places.length * count);
  for (let j = 0; j < count; j++)
    for (let k = 0; k < places.length; k++) values[k * count + j] = table[first + places[k] * stride + j];
  return values;
}

export async function scoreTogether(study: Study, requests: readonly ScoreRequest[]): Promise<Scores[]> {
  const { predictors } = study.family;
  const { model, own, targets, firsts } = stackRequests(study, requests);
  const { points } = model;
  const { urgent, outcomeCentre } = requests[0];
  const samples = requests.flatMap((request) => request.points.map(() => request.sample));
  study.passes[(targets && !urgent) || own.variables.length === study.variables.count ? 'full' : 'working']++;
  const sums = await study.executor.run('score', { model, samples, targets: targets?.columns, outcomeCentre });
  return firsts.map((first, k) => ({
    loss: (point) => sums[first + point],
    scores: (point) =>
      gather((targets ?? own).places[k], predictors, sums, points + (first + point) * predictors, points * predictors),
  }));
}

export async function sketchTogether(study: Study, requests: readonly ScoreRequest[]): Promise<Sketch[]> {
  const { model, own, targets = own, firsts } = stackRequests(study, requests);
  const groups = requests.map(({ sample, blends = [] }) => ({ sample, blends }));
  const { gaps, ownScores, anchorScores } = sketchLayout(model.points, own.variables.length);
  study.passes.full++;
  const sums = await study.executor.run('sketch', { model, groups, targets: targets.columns });
  return firsts.map((first, k) => ({
    loss: (point) => sums[first + point],
    gap: (point) => sums[gaps + first + point],
    ownScores: (point) => gather(own.places[k], 1, sums, ownScores + first + point, model.points),
    scores: (anchor) =>
      gather(targets.places[k], 1, sums, anchorScores + k * ANCHORS + anchor, groups.length * ANCHORS),
  }));
}
