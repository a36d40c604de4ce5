import type { CheckedPoint } from './objective.js';
import type { Problem } from './problem.js';
import { variablesWhere } from './study.js';

/** Beyond the next λ, how much of the strong rule's margin is kept. Scores seldom move as fast as it allows. */
const MARGIN = 0.25;
/** A working set grows by at most this many variables, or doubles. */
const MOST_NEW = 1000;
/** With so few variables left out, a separate pass to check them costs more than working on all. */
const FEW_LEFT_OUT = 80;

/** Up to this many variables, one Gram matrix of a quadratic loss costs less than checking the steps of a path. */
const FEW_FOR_ONE_GRAM = 400;

/** 1 for each variable that is unpenalised or not 0. */
function markActive({ objective, penalty }: Problem, { point }: CheckedPoint): Uint8Array {
  const { predictors, study } = objective;
  const active = new Uint8Array(study.variables.count);
  for (let k = 0; k < point.variables.length; k++) {
    const variable = point.variables[k];
    if (penalty.terms.l1[variable] === 0) active[variable] = 1;
    for (let j = 0; j < predictors; j++) if (point.beta[k * predictors + j] !== 0) active[variable] = 1;
  }
  return active;
}

/** The features that the sequential strong rule keeps for a step from λα = `from` to `to`. */
export function strongSetSize(problem: Problem, at: CheckedPoint, from: number, to: number): number {
  const active = markActive(problem, at);
  let size = -problem.objective.study.variables.firstFeature;
  for (const variable of problem.usable)
    if (active[variable] || problem.penalty.entryLevel(at.scores, variable) >= 2 * to - from) size++;
  return size;
}

export interface Stretch {
  /** λα where the scores were taken, at the next step, and at the last step of the batch. */
  from: number;
  next: number;
  last: number;
  /** The step before, to see where each score is heading. */
  earlier?: { at: CheckedPoint; level: number };
  /** Variables that must stay, because a batch is being done again. */
  kept?: Int32Array;
}

/** The working set for a batch of λ: the strong set of its first, and what seems likely to enter by its last. */
export function chooseWorkingSet(
  problem: Problem,
  at: CheckedPoint,
  { from, next, last, earlier, kept }: Stretch,
): Int32Array {
  const { usable, objective } = problem;
  const { count } = objective.study.variables;
  if (last === 0 || (objective.study.family.quadratic && usable.length <= FEW_FOR_ONE_GRAM)) return usable;
  const member = markActive(problem, at);
  if (earlier)
    markActive(problem, earlier.at).forEach((active, variable) => {
      member[variable] |= active;
    });
  for (const variable of kept ?? []) member[variable] = 1;
  const reach = earlier && earlier.level > from ? (from - last) / (earlier.level - from) : 0;
  const ahead = earlier ? at.scores.map((score, k) => score + reach * (score - earlier.at.scores[k])) : at.scores;
  const bar = last - MARGIN * (from - last);
  const levels = new Float64Array(count);
  let members = 0;
  let candidates: number[] = [];
  for (const variable of usable) {
    if (member[variable]) members++;
    else {
      const now = problem.penalty.entryLevel(at.scores, variable);
      // The strong set of the next step goes first. A score is not expected to shrink faster than λ does.
      levels[variable] =
        now >= 2 * next - from
          ? from + now
          : Math.min(from, Math.max((now * last) / from, problem.penalty.entryLevel(ahead, variable)));
      if (levels[variable] >= bar) candidates.push(variable);
    }
  }
  const room = Math.max(members, Math.min(MOST_NEW, Math.max(50, objective.study.rows / 2)));
  if (candidates.length > room) candidates = candidates.sort((a, b) => levels[b] - levels[a]).slice(0, room);
  if (usable.length - members - candidates.length <= Math.min(FEW_LEFT_OUT, usable.length / 4)) return usable;
  for (const variable of candidates) member[variable] = 1;
  return variablesWhere(count, (variable) => member[variable] === 1);
}

/** Checks the KKT conditions of every variable. `kkt` is the largest residual as a share of the null model's score. */
export function checkConditions(
  problem: Problem,
  at: CheckedPoint,
  lambda1: number,
  lambda2: number,
): { kkt: number; outsideFails: boolean; insideFails: boolean } {
  const { penalty, scales } = problem;
  const { variables } = at.point;
  let largest = 0;
  let outsideFails = false;
  let insideFails = false;
  let k = 0;
  for (const variable of problem.usable) {
    const place = k < variables.length && variables[k] === variable ? k++ : -1;
    const residual = penalty.residual(at, variable, place, lambda1, lambda2);
    if (residual === 0) continue;
    largest = Math.max(largest, residual / scales[variable]);
    if (residual <= penalty.terms.tolerances[variable]) continue;
    if (place < 0) outsideFails = true;
    else insideFails = true;
  }
  return { kkt: largest / problem.nullScore, outsideFails, insideFails };
}
