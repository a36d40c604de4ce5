import type { FamilyRows } from '../families/loss.js';
import { firstAbove } from '../system/binary-search.js';

/** With more cases than this, sorting a set's controls is quicker than trying every pair. */
const FEW_CASES = 16;

function winsOfFew(eta: Float64Array, start: number, split: number, end: number): number {
  let wins = 0;
  for (let row = start; row < split; row++)
    for (let control = split; control < end; control++)
      wins += Number(eta[row] > eta[control]) + Number(eta[row] >= eta[control]);
  return wins / 2;
}

function winsOfMany(eta: Float64Array, start: number, split: number, end: number): number {
  const controls = eta.subarray(split, end).sort();
  let wins = 0;
  for (let row = start; row < split; row++) wins += firstAbove(controls, eta[row]);
  for (let row = split; row < end; row++) eta[row] = -eta[row];
  controls.reverse();
  for (let row = start; row < split; row++) wins += controls.length - firstAbove(controls, -eta[row]);
  return wins / 2;
}

/** Pairs of a case and a control of one set, each with the set's weight. A tie is half a win. Overwrites `eta`. */
export function countSetPairs(
  { arena, sets, setStarts, setCases }: FamilyRows,
  weights: Float64Array,
  eta: Float64Array,
): { wins: number; pairs: number } {
  const starts = arena.intsAt(setStarts, sets + 1);
  const cases = arena.intsAt(setCases, sets);
  let [wins, pairs] = [0, 0];
  for (let set = 0; set < sets; set++) {
    const start = starts[set];
    const split = start + cases[set];
    const end = starts[set + 1];
    wins += weights[start] * (cases[set] > FEW_CASES ? winsOfMany : winsOfFew)(eta, start, split, end);
    pairs += weights[start] * cases[set] * (end - split);
  }
  return { wins, pairs };
}
