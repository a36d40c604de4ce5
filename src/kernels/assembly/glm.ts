import { get, put } from './access';
import { expInPlace } from './exp';

// The three commonest families with their canonical links. Each writes weight·(y − μ) and returns half the deviance.

export function gaussianEvaluate(y: usize, weights: usize, eta: usize, rows: i32, residual: usize): f64 {
  let loss: f64 = 0;
  for (let i = 0; i < rows; i++) {
    const gap = get(y, i) - get(eta, i);
    put(residual, i, get(weights, i) * gap);
    loss += get(residual, i) * gap;
  }
  return 0.5 * loss;
}

export function binomialEvaluate(y: usize, weights: usize, eta: usize, rows: i32, residual: usize): f64 {
  for (let i = 0; i < rows; i++) put(residual, i, -abs(get(eta, i)));
  expInPlace(residual, rows);
  if (rows & 1) put(residual, rows, 0);
  let loss: f64 = 0;
  // One logarithm serves many rows of weight 1.
  let product: f64 = 1;
  for (let i = 0; i < rows; i++) {
    const weight = get(weights, i);
    const outcome = get(y, i);
    const z = get(eta, i);
    const small = get(residual, i);
    // The nearer of 0 and 1 to μ, without a branch that could not be predicted
    const sign = copysign<f64>(1, z);
    const gap = outcome - 0.5 * (1 + sign);
    put(residual, i, weight * (gap + (sign * small) / (1 + small)));
    if (weight === 0) continue;
    loss -= weight * gap * z;
    if (weight === 1) product *= 1 + small;
    else loss += weight * Math.log1p(small);
    if (product > 1e300) {
      loss += Math.log(product);
      product = 1;
    }
    if (outcome * (1 - outcome) > 0)
      loss += weight * (outcome * Math.log(outcome) + (1 - outcome) * Math.log1p(-outcome));
  }
  return loss + Math.log(product);
}

/** `logs` holds log k for the counts below `logCount`, with 0 for k = 0. */
export function poissonEvaluate(
  y: usize,
  weights: usize,
  eta: usize,
  rows: i32,
  residual: usize,
  logs: usize,
  logCount: i32,
): f64 {
  memory.copy(residual, eta, usize(rows) << 3);
  expInPlace(residual, rows);
  if (rows & 1) put(residual, rows, 0);
  let loss: f64 = 0;
  for (let i = 0; i < rows; i++) {
    const weight = get(weights, i);
    const outcome = get(y, i);
    const gap = outcome - get(residual, i);
    put(residual, i, weight * gap);
    if (weight === 0) continue;
    const logOutcome =
      outcome < f64(logCount) && outcome === floor(outcome) ? get(logs, i32(outcome)) : Math.log(outcome);
    loss += weight * (outcome * (logOutcome - get(eta, i)) - gap);
  }
  return loss;
}
