import type { CheckedPoint } from './objective.js';
import type { Problem } from './problem.js';
import { variablesWhere } from './study.js';
import { countNonzero } from './vectors.js';

/** Beyond the next λ, how much of the strong rule's margin is kept. Scores seldom move as fast as it allows. */
const MARGIN = 0.25;
/** The most that this takes off the last λ, as a share of it. */
const MOST_MARGIN = 0.15;
/** A working set grows by at most this many variables, or doubles. */
const MOST_NEW = 1000;
/** With thousands of features, a check costs little beside a step, and a failed one would waste a long batch. */
const SHORT_BATCH = 4;
/** With so few variables left out, a separate pass to check them costs more than working on all. */
const FEW_LEFT_OUT = 80;

/** Up to this many variables, one Gram matrix of a quadratic loss costs less than checking the steps of a path. */
const FEW_FOR_ONE_GRAM = 400;

/** Sets 1 for each variable that is unpenalised or not 0. */
function markActive({ objective, penalty }: Problem, { point }: CheckedPoint, marks: Uint8Array): void {
  const { predictors } = objective;
  for (let k = 0; k < point.variables.length; k++) {
    const variable = point.variables[k];
    if (penalty.terms.l1[variable] === 0) marks[variable] = 1;
    for (let j = 0; j < predictors; j++) if (point.beta[k * predictors + j] !== 0) marks[variable] = 1;
  }
}

/** The features that the sequential strong rule keeps for a step from λα = `from` to `to`. */
export function strongSetSize(problem: Problem, at: CheckedPoint, from: number, to: number): number {
  const { objective, penalty, usable } = problem;
  const active = new Uint8Array(objective.study.variables.count);
  markActive(problem, at, active);
  let size = -objective.study.variables.firstFeature;
  for (let k = 0; k < usable.length; k++)
    if (active[usable[k]] || penalty.entryLevel(at.scores, usable[k]) >= 2 * to - from) size++;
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

/** The variables at 0 that might enter by the stretch's last step, each with the λα at which it is expected to. */
function findCandidates(
  { usable, penalty }: Problem,
  at: CheckedPoint,
  { from, next, last, earlier }: Stretch,
  member: Uint8Array,
): { variables: number[]; levels: number[] } {
  const reach = earlier && earlier.level > from ? (from - last) / (earlier.level - from) : 0;
  const ahead = at.scores.slice();
  if (earlier)
    for (let k = 0, before = earlier.at.scores; k < ahead.length; k++) ahead[k] += reach * (ahead[k] - before[k]);
  const bar = last - Math.min(MARGIN * (from - last), MOST_MARGIN * last);
  const found = { variables: [] as number[], levels: [] as number[] };
  for (let k = 0; k < usable.length; k++) {
    const variable = usable[k];
    if (member[variable]) continue;
    const now = penalty.entryLevel(at.scores, variable);
    // The strong set of the next step goes first. A score is not expected to shrink faster than λ does.
    const level =
      now >= 2 * next - from
        ? from + now
        : Math.min(from, Math.max((now * last) / from, penalty.entryLevel(ahead, variable)));
    if (level < bar) continue;
    found.variables.push(variable);
    found.levels.push(level);
  }
  return found;
}

/**
 * How many of the next steps, at these λα, to solve on one working set, and that set: the strong set of the first step,
 * and what seems likely to enter by the last. Where features enter by the thousand, a long batch would work on far more
 * of them than it needs, or fail its check, so it is shortened.
 */
export function chooseBatch(
  problem: Problem,
  at: CheckedPoint,
  levels: readonly number[],
  stretch: Omit<Stretch, 'next' | 'last'>,
): { steps: number; variables: Int32Array } {
  const { usable, objective } = problem;
  const {
    variables: { count },
    rows,
    family,
  } = objective.study;
  const clipped = levels.map((level) => Math.min(stretch.from, level));
  let steps = levels.length;
  if (clipped[steps - 1] === 0 || (family.quadratic && usable.length <= FEW_FOR_ONE_GRAM))
    return { steps, variables: usable };
  const member = new Uint8Array(count);
  markActive(problem, at, member);
  if (stretch.earlier) markActive(problem, stretch.earlier.at, member);
  for (const variable of stretch.kept ?? []) member[variable] = 1;
  const members = countNonzero(member);
  const room = Math.max(members, Math.min(MOST_NEW, Math.max(50, rows / 2)));
  const search = (): ReturnType<typeof findCandidates> =>
    findCandidates(problem, at, { ...stretch, next: clipped[0], last: clipped[steps - 1] }, member);
  if (members > 4 * MOST_NEW) steps = Math.min(steps, SHORT_BATCH);
  let found = search();
  for (; found.variables.length > room && steps > 1 && rows >= 2 * MOST_NEW; found = search())
    steps = Math.floor((2 * steps) / 3);

  const order = [...found.variables.keys()];
  if (order.length > room) order.sort((a, b) => found.levels[b] - found.levels[a]).length = Math.floor(room);
  const leftOut = usable.length - members - order.length;
  if (leftOut <= Math.max(Math.min(FEW_LEFT_OUT, usable.length / 4), usable.length / 5))
    return { steps: levels.length, variables: usable };
  for (const k of order) member[found.variables[k]] = 1;
  problem.penalty.complete(member, usable);
  return { steps, variables: variablesWhere(count, (variable) => member[variable] === 1) };
}

/** The working set for one step. */
export const chooseWorkingSet = (problem: Problem, at: CheckedPoint, stretch: Stretch): Int32Array =>
  chooseBatch(problem, at, [stretch.next], stretch).variables;

/** Checks the KKT conditions of every variable. `kkt` is the largest residual as a share of the null model's score. */
export function checkConditions(
  problem: Problem,
  at: CheckedPoint,
  lambda1: number,
  lambda2: number,
): { kkt: number; outsideFails: boolean; insideFails: boolean } {
  const { penalty, scales, usable } = problem;
  const { variables } = at.point;
  let largest = 0;
  let outsideFails = false;
  let insideFails = false;
  let k = 0;
  for (let next = 0; next < usable.length; next++) {
    const variable = usable[next];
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
