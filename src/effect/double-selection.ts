import { mostCoefficients } from '../inference/likelihood-estimates.js';
import type { TermEstimate } from '../inference/term-estimates.js';
import { concurrentFitsFor } from '../selection/fit-sample.js';
import { type Coroutine, runCoroutine, runCoroutines } from '../solver/coroutines.js';
import { unionOf, variablesWhere } from '../solver/study.js';
import type { AdjustedModel } from './adjusted-likelihood.js';
import { type ConfounderScores, findConfounderScores, MOST_SCORES } from './confounder-scores.js';
import { type Design, ridgeOf, type Target, unitOf } from './design.js';
import { type ExposureFit, fitExposureLasso } from './exposure-lasso.js';
import { byVariable } from './lasso.js';
import { fitOutcomeLasso, type OutcomeFit } from './outcome-lasso.js';
import { estimateTarget } from './refit.js';
import { thinSelection } from './thin-selection.js';
import { type Weighting, weighByOutcome } from './weighting.js';

/** The features that one target is adjusted for. */
export interface Selection {
  target: Target;
  outcome: OutcomeFit;
  exposure: ExposureFit;
  /** Those that either lasso chose. */
  selected: Int32Array;
  /** How many more were chosen than the final model has room for. They are left to the confounder scores. */
  cut: number;
  /** The selected and the forced ones. */
  variables: Int32Array;
}

export interface TargetFit extends Selection {
  adjustment: ConfounderScores;
  crude: TermEstimate;
  adjusted: TermEstimate;
  /** Where a costly score was needed: the estimate without it. */
  underadjusted?: TermEstimate;
}

/** The lassos may give the final model one coefficient for so many rows. */
const ROWS_PER_COEFFICIENT = 4;
/** A move of the estimate, in its own standard errors and in those of the estimate. */
const [MOVE_BEYOND_CHANCE, NOTABLE_MOVE] = [2, 0.5];

function select({ nullModel, forced }: Design, target: Target, outcome: OutcomeFit, exposure: ExposureFit): Selection {
  const {
    heap,
    rows,
    variables: { count },
  } = nullModel.objective.study;
  const always = unionOf([forced, target.related], count);
  const strengths = outcome.strengths.map((strength, variable) => Math.max(strength, exposure.strengths[variable]));
  for (const variable of always) strengths[variable] = 0;
  const chosen = variablesWhere(count, (variable) => strengths[variable] > 0);
  const room = Math.max(
    0,
    Math.min(mostCoefficients(heap.size) - MOST_SCORES - always.length, Math.ceil(rows / ROWS_PER_COEFFICIENT)),
  );
  const selected = chosen
    .toSorted((a, b) => strengths[b] - strengths[a] || a - b)
    .slice(0, room)
    .sort();
  return {
    target,
    outcome,
    exposure,
    selected,
    cut: chosen.length - selected.length,
    variables: unionOf([always, selected], count),
  };
}

function remainderOf({ outcome, variables, cut }: Selection): Float64Array | undefined {
  if (cut === 0) return undefined;
  const remainder = byVariable(outcome.strengths.length, outcome.variables, outcome.beta).map((beta, variable) =>
    outcome.strengths[variable] > 0 ? beta : 0,
  );
  for (const variable of variables) remainder[variable] = 0;
  return remainder;
}

function adjustedModel(
  design: Design,
  { target, variables, selected, outcome }: Selection,
  { scores }: ConfounderScores,
): AdjustedModel {
  const isSelected = new Set(selected);
  const ridges = Float64Array.from([
    ...Array.from(variables, (variable) => (isSelected.has(variable) ? ridgeOf(design, variable) : 0)),
    ...scores.map(
      () =>
        ridgeOf(design, target.variable) *
        (design.nullModel.summary.deviations[target.variable] / unitOf(design, target.variable)) ** 2,
    ),
  ]);
  return { target: target.variable, variables, scores, ridges, start: outcome };
}

function crudeModel({ nullModel }: Design, { variable, related }: Target): AdjustedModel {
  const { count, firstFeature } = nullModel.objective.study.variables;
  const variables = unionOf([new Int32Array(firstFeature), related], count);
  const ridges = new Float64Array(variables.length);
  return { target: variable, variables, scores: [], ridges, start: nullModel.positionOn(variables) };
}

/** Cuts a list into runs whose matrices fit the heap together. */
function byRoom(selections: readonly Selection[], heapBytes: number): Selection[][] {
  const runs: Selection[][] = [];
  let room = 0;
  for (const selection of selections) {
    const entries = (selection.variables.length + MOST_SCORES) ** 2;
    if (entries > room) {
      runs.push([]);
      room = mostCoefficients(heapBytes) ** 2;
    }
    runs[runs.length - 1].push(selection);
    room -= entries;
  }
  return runs;
}

/** Whether further adjustment moves an estimate beyond chance (Hausman, 1978), and by enough to matter. */
function showsConfounding(before: TermEstimate, after: TermEstimate): boolean {
  const byChance = Math.sqrt(Math.max(0, after.se ** 2 - before.se ** 2));
  const least = Math.max(MOVE_BEYOND_CHANCE * byChance, NOTABLE_MOVE * before.se);
  return after.status === 'ok' && Math.abs(after.coefficient - before.coefficient) > least;
}

async function refit(design: Design, weighting: Weighting, selections: readonly Selection[]): Promise<TargetFit[]> {
  const { study } = design.nullModel.objective;
  const adjustments = await runCoroutines(
    weighting.objective.study,
    selections.map((selection) =>
      findConfounderScores(design, weighting, selection.variables, selection.target.variable, {
        noise: selection.exposure.noise,
        remainder: remainderOf(selection),
      }),
    ),
  );
  function* estimate(selection: Selection, [cheap, further]: (typeof adjustments)[number]): Coroutine<TargetFit> {
    const crude = yield* estimateTarget(design, crudeModel(design, selection.target));
    const adjusted = yield* estimateTarget(design, adjustedModel(design, selection, cheap));
    if (further && adjusted.status === 'ok') {
      const moved = yield* estimateTarget(design, adjustedModel(design, selection, further));
      if (showsConfounding(adjusted, moved))
        return { ...selection, adjustment: further, crude, adjusted: moved, underadjusted: adjusted };
    }
    return { ...selection, adjustment: cheap, crude, adjusted };
  }
  return runCoroutines(
    study,
    selections.map((selection, k) => estimate(selection, adjustments[k])),
  );
}

/**
 * Double selection (Belloni, Chernozhukov and Wei, 2016), with confounder scores. One lasso of the outcome serves all the
 * targets, whose own fits share their passes. A fit holds several numbers for every feature, so they come one by one.
 */
export async function* fitTargets(design: Design, targets: readonly Target[]): AsyncGenerator<[TargetFit, Weighting]> {
  const { study } = design.nullModel.objective;
  const outcome = await runCoroutine(study, thinSelection(design, await runCoroutine(study, fitOutcomeLasso(design))));
  const weighting = await weighByOutcome(design, outcome);
  const atOnce = concurrentFitsFor(study, targets.length);
  for (let first = 0; first < targets.length; first += atOnce) {
    const some = targets.slice(first, first + atOnce);
    const lassos = some.map((target) => fitExposureLasso(design, weighting, target, some.length));
    const exposures = await runCoroutines(weighting.objective.study, lassos);
    const selections = some.map((target, k) => select(design, target, outcome, exposures[k]));
    for (const run of byRoom(selections, study.heap.size))
      for (const fit of await refit(design, weighting, run)) yield [fit, weighting];
  }
}
