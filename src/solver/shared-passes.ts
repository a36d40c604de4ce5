import type { Points } from '../passes/block-work.js';
import type { Sample } from '../passes/samples.js';
import { ANCHORS, sketchLayout } from '../passes/sketch-pass.js';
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
  /** Of the `index`th target, or of the `index`th variable where there are no targets. */
  score(point: number, index: number, predictor: number): number;
}

/** Its `score` is for anchors alone. */
export interface Sketch extends Scores {
  ownScore(point: number, index: number): number;
  gap(point: number): number;
}

interface Stacked {
  model: Points;
  variables: Int32Array;
  targets?: Int32Array;
  /** For each request: its first point, and where its variables and its targets are among everyone's. */
  layouts: { first: number; own: Int32Array; places: Int32Array }[];
}

function stackRequests({ variables: all, family: { predictors } }: Study, requests: readonly ScoreRequest[]): Stacked {
  const union = (lists: Int32Array[]): Int32Array => unionOf(lists, all.count);
  const variables = union(requests.map((request) => request.variables));
  const targets = requests[0].targets && union(requests.map((request) => request.targets as Int32Array));
  const points = requests.reduce((sum, request) => sum + request.points.length, 0);
  const width = points * predictors;
  const coefficients = new Float64Array(variables.length * width);
  let nextPoint = 0;
  const layouts = requests.map((request) => {
    const first = nextPoint;
    const own = placesIn(variables, request.variables);
    for (const point of request.points) {
      for (let k = 0; k < own.length; k++) {
        for (let j = 0; j < predictors; j++)
          coefficients[own[k] * width + nextPoint * predictors + j] = point[k * predictors + j];
      }
      nextPoint++;
    }
    return { first, own, places: targets ? placesIn(targets, request.targets as Int32Array) : own };
  });
  return { model: { ...columnsOf(all, variables), points, coefficients }, variables, targets, layouts };
}

export async function scoreTogether(study: Study, requests: readonly ScoreRequest[]): Promise<Scores[]> {
  const { variables: all, family, executor } = study;
  const { predictors } = family;
  const { model, variables, targets, layouts } = stackRequests(study, requests);
  const { points } = model;
  const samples = requests.flatMap((request) => request.points.map(() => request.sample));
  study.passes[(targets && !requests[0].urgent) || variables.length === all.count ? 'full' : 'working']++;
  const sums = await executor.run('score', {
    model,
    samples,
    targets: targets && columnsOf(all, targets),
    outcomeCentre: requests[0].outcomeCentre,
  });
  return layouts.map(({ first, places }) => ({
    loss: (point) => sums[first + point],
    score: (point, index, predictor) =>
      sums[points + (places[index] * points + first + point) * predictors + predictor],
  }));
}

export async function sketchTogether(study: Study, requests: readonly ScoreRequest[]): Promise<Sketch[]> {
  const { model, variables, targets = variables, layouts } = stackRequests(study, requests);
  const groups = requests.map(({ sample, blends = [] }) => ({ sample, blends }));
  const { gaps, ownScores, anchorScores } = sketchLayout(model.points, variables.length);
  study.passes.full++;
  const sums = await study.executor.run('sketch', { model, groups, targets: columnsOf(study.variables, targets) });
  return layouts.map(({ first, own, places }, group) => ({
    loss: (point) => sums[first + point],
    gap: (point) => sums[gaps + first + point],
    ownScore: (point, index) => sums[ownScores + own[index] * model.points + first + point],
    score: (anchor, index) => sums[anchorScores + (places[index] * groups.length + group) * ANCHORS + anchor],
  }));
}
