import { advance, get, put } from './access';
import { addFourScaled } from './vectors';

// Coordinate descent on  −scoreᵀδ + ½ δᵀHδ + Σ l1|β| + ½ l2·β²,  β = start + δ,  lower ≤ β ≤ upper.
// `terms` holds five vectors of `size`: l1, l2, lower, upper, and 1 / (each coordinate's tolerance).
// A sweep returns the largest KKT residual that it met, in tolerances.

/** A residual this far below the tolerance moves no coefficient off zero, so a duplicate column stays at exactly 0. */
const ENTRY_BAR: f64 = 0.01;

/** The largest KKT residual that `minimiseAlong` has met since it was last taken. */
let largest: f64 = 0;

export function takeLargest(): f64 {
  const taken = largest;
  largest = 0;
  return taken;
}

/** The proximal step of coefficient j. Returns its change. */
export function minimiseAlong(j: i32, beta: usize, score: f64, curvature: f64, terms: usize, size: i32): f64 {
  const old = get(beta, j);
  const l1 = get(terms, j);
  const perTolerance = get(terms, 4 * size + j);
  if (old === 0 && (abs(score) - l1) * perTolerance <= ENTRY_BAR) return 0;
  const pull = score + curvature * old;
  const total = curvature + get(terms, size + j);
  if (!(total > 0)) return 0;
  let next = abs(pull) > l1 ? (pull - copysign(l1, pull)) / total : 0;
  if (next < get(terms, 2 * size + j)) next = get(terms, 2 * size + j);
  if (next > get(terms, 3 * size + j)) next = get(terms, 3 * size + j);
  const residual = abs(next - old) * total * perTolerance;
  if (residual > largest) largest = residual;
  put(beta, j, next);
  return next - old;
}

/** H is a full matrix. `score` is kept as the model's score at β. Stops after `sweeps`, or at a residual of `goal`. */
export function sweepDense(
  matrix: usize,
  beta: usize,
  score: usize,
  terms: usize,
  size: i32,
  sweeps: i32,
  goal: f64,
  report: usize,
): f64 {
  let moves: f64 = 0;
  let residual: f64 = 0;
  for (let sweep = 0; sweep < sweeps; sweep++) {
    // Up to three moves wait, so that one trip over the scores makes four.
    let a = matrix;
    let b = matrix;
    let c = matrix;
    let fa: f64 = 0;
    let fb: f64 = 0;
    let fc: f64 = 0;
    for (let j = 0; j < size; j++) {
      const row = advance(matrix, j * size);
      const current = get(score, j) + get(a, j) * fa + get(b, j) * fb + get(c, j) * fc;
      const change = minimiseAlong(j, beta, current, get(row, j), terms, size);
      if (change === 0) continue;
      moves++;
      if (fa === 0) {
        a = row;
        fa = -change;
      } else if (fb === 0) {
        b = row;
        fb = -change;
      } else if (fc === 0) {
        c = row;
        fc = -change;
      } else {
        addFourScaled(score, a, b, c, row, fa, fb, fc, -change, size);
        fa = 0;
        fb = 0;
        fc = 0;
      }
    }
    if (fa !== 0) addFourScaled(score, a, b, c, c, fa, fb, fc, 0, size);
    residual = takeLargest();
    if (residual <= goal) break;
  }
  put(report, 0, moves);
  return residual;
}
