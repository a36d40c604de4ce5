import { advance, get, getInt, put } from './access';
import { centreWithinSets } from './moments';
import { highestOf, LEAST_CHANCE, writeExponentials } from './set-exponentials';
import { prepareSet, setHessianTimes, setResiduals } from './several-cases';

// Set k has rows starts[k] … starts[k + 1] − 1, its cases[k] cases first. `weights` has one value a row, the same
// throughout a set. `spare` holds three numbers a row and 300 more.

/** Writes weight·(y − π) and returns the weighted −log-likelihood. */
export function clogitEvaluate(
  eta: usize,
  weights: usize,
  starts: usize,
  cases: usize,
  sets: i32,
  residual: usize,
  spare: usize,
): f64 {
  if (sets === 0) return 0;
  writeExponentials(eta, starts, sets, residual);

  // One logarithm serves many sets of weight 1.
  let product: f64 = 1;
  let loss: f64 = 0;
  for (let set = 0; set < sets; set++) {
    const start = getInt(starts, set);
    const end = getInt(starts, set + 1);
    const weight = get(weights, start);
    if (weight === 0) {
      for (let i = start; i < end; i++) put(residual, i, 0);
    } else if (getInt(cases, set) > 1) {
      loss += weight * prepareSet(advance(eta, start), end - start, getInt(cases, set), spare);
      setResiduals(end - start, getInt(cases, set), weight, advance(residual, start));
    } else {
      let controls: f64 = 0;
      for (let i = start + 1; i < end; i++) controls += get(residual, i);
      const total = controls + get(residual, start);
      const chance = get(residual, start) / total;
      const share = weight / total;
      put(residual, start, controls * share);
      for (let i = start + 1; i < end; i++) put(residual, i, -share * get(residual, i));
      if (!(chance > LEAST_CHANCE)) loss += weight * (Math.log(total) + (highestOf(eta, start, end) - get(eta, start)));
      else if (weight !== 1) loss -= weight * Math.log(chance);
      else if (product > 1e-200) product *= chance;
      else {
        loss -= Math.log(product);
        product = chance;
      }
    }
  }
  return loss - Math.log(product);
}

/**
 * Turns residuals into the d of the curvature diag(d) − d·dᵀ/Σd. With one case d = π, which is exact. With more it is
 * π(1 − π), enlarged to make up for what centring removes, which is close.
 */
export function clogitCurvature(residual: usize, weights: usize, starts: usize, cases: usize, sets: i32): void {
  for (let set = 0; set < sets; set++) {
    const start = getInt(starts, set);
    const end = getInt(starts, set + 1);
    const weight = get(weights, start);
    if (weight === 0) continue;
    if (getInt(cases, set) === 1) {
      put(residual, start, max(0, weight - get(residual, start)));
      for (let i = start + 1; i < end; i++) put(residual, i, -get(residual, i));
      continue;
    }
    let sum: f64 = 0;
    let squares: f64 = 0;
    for (let i = start; i < end; i++) {
      const chance = abs(get(residual, i)) / weight;
      const d = max(0, chance * (1 - chance));
      put(residual, i, d);
      sum += d;
      squares += d * d;
    }
    const scale = sum > 1e-150 ? weight / max(0.5, 1 - squares / (sum * sum)) : 0;
    for (let i = start; i < end; i++) put(residual, i, scale * get(residual, i));
  }
}

/** out = (the exact Hessian in η)·v. `d` comes from `clogitCurvature`. */
export function clogitHessianTimes(
  eta: usize,
  weights: usize,
  d: usize,
  starts: usize,
  cases: usize,
  sets: i32,
  v: usize,
  out: usize,
  spare: usize,
): void {
  centreWithinSets(v, d, starts, sets, out);
  for (let set = 0; set < sets; set++) {
    const start = getInt(starts, set);
    const n = getInt(starts, set + 1) - start;
    const m = getInt(cases, set);
    if (m === 1 || get(weights, start) === 0) continue;
    prepareSet(advance(eta, start), n, m, advance(spare, n));
    setResiduals(n, m, 1, spare);
    setHessianTimes(n, m, get(weights, start), spare, advance(v, start), advance(out, start));
  }
}
