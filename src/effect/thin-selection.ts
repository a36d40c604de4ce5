import { mostCoefficients } from '../inference/likelihood-estimates.js';
import { findMaximum } from '../inference/maximum.js';
import type { Coroutine } from '../solver/coroutines.js';
import type { Position } from '../solver/objective.js';
import { othersThan } from '../solver/problem.js';
import { AdjustedLikelihood } from './adjusted-likelihood.js';
import { type Design, penaltyLevel, ridgeOf } from './design.js';
import { byVariable } from './lasso.js';
import type { OutcomeFit } from './outcome-lasso.js';

// Where sicker people have more of everything, the outcome's lasso chooses dozens of flags that only stand for that, each
// because luck favoured it. With few events, refitting them inflates the estimate and leaves confounding behind.

const EVENTS_PER_FEATURE = 30;
const LEAST_CROWD = 10;

/** Whether the outcome's lasso chose many features for the number of events. */
export const isCrowded = ({ events }: Design, chosen: number): boolean =>
  chosen >= LEAST_CROWD && chosen * EVENTS_PER_FEATURE > events;

/** The outcome's fit on some variables and a row's number of `flags`. */
function* fitWithCount(design: Design, variables: Int32Array, flags: Int32Array): Coroutine<Position> {
  const { nullModel } = design;
  const { study } = nullModel.objective;
  const likelihood = new AdjustedLikelihood(nullModel, {
    target: flags[0],
    variables,
    scores: [byVariable(study.variables.count, flags, new Float64Array(flags.length).fill(1))],
    ridges: Float64Array.from([...variables, flags[0]], (variable) =>
      variable < study.variables.firstFeature ? 0 : ridgeOf(design, variable),
    ),
    start: nullModel.positionOn(variables),
  });
  const information = yield* likelihood.information(likelihood.origin);
  const { factor, iterate } = yield* findMaximum(likelihood, information);
  factor.release();
  study.heap.release(information);
  return likelihood.positionOf(iterate.beta);
}

/** Of a crowded selection, keeps the flags that pass the lasso's penalty beside a row's number of flags. */
export function* thinSelection(design: Design, outcome: OutcomeFit): Coroutine<OutcomeFit> {
  const { nullModel, forced, usable, isFlag } = design;
  const { objective } = nullModel;
  const { count } = objective.study.variables;
  const flags = othersThan(usable, forced).filter((variable) => isFlag[variable]);
  const others = othersThan(outcome.variables, flags);
  const chosen = othersThan(outcome.variables, others);
  if (!isCrowded(design, chosen.length) || outcome.variables.length >= mostCoefficients(objective.study.heap.size))
    return outcome;

  const at = yield* fitWithCount(design, others, flags);
  const scores = byVariable(count, at.variables, (yield* objective.evaluate(at)).score);
  const variances = byVariable(count, at.variables, yield* objective.diagonal(at));
  const level = penaltyLevel(design);
  const dropped = chosen.filter((flag) => scores[flag] ** 2 <= level ** 2 * variances[flag]);
  // Where the count explains few away, the flags have effects of their own, and some show only beside the others.
  if (dropped.length < chosen.length / 2) return outcome;
  const strengths = outcome.strengths.slice();
  for (const flag of dropped) strengths[flag] = 0;
  return { ...(yield* fitWithCount(design, othersThan(outcome.variables, dropped), flags)), strengths };
}
