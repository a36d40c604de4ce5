// Conditional Poisson. A set with the total count N has the means μ = N·π, where π = exp η / Σ exp η. Half its deviance
// is Σ y log(y/μ) = Σ y log(y/N) − Σ y log π, the residual is y − μ, and the Hessian in η is diag(μ) − μ·μᵀ/N.
//
// Set k has rows starts[k] … starts[k + 1] − 1, and only the first cases[k] of them have events. `weights` has one value
// a row, the same throughout a set.
import { get, getInt, put } from './access';
import { highestOf, LEAST_CHANCE, writeExponentials } from './set-exponentials';

/** Writes two numbers for each set: N, and the saturated log-likelihood Σ y log(y/N). */
export function cpoissonConstants(y: usize, starts: usize, cases: usize, sets: i32, constants: usize): void {
  for (let set = 0; set < sets; set++) {
    const start = getInt(starts, set);
    const end = start + getInt(cases, set);
    let events: f64 = 0;
    for (let i = start; i < end; i++) events += get(y, i);
    let saturated: f64 = 0;
    if (end > start + 1) for (let i = start; i < end; i++) saturated += get(y, i) * Math.log(get(y, i) / events);
    put(constants, 2 * set, events);
    put(constants, 2 * set + 1, saturated);
  }
}

/** Writes weight·(y − μ) and returns half the weighted deviance. */
export function cpoissonEvaluate(
  y: usize,
  constants: usize,
  eta: usize,
  weights: usize,
  starts: usize,
  cases: usize,
  sets: i32,
  residual: usize,
): f64 {
  if (sets === 0) return 0;
  writeExponentials(eta, starts, sets, residual);
  // One logarithm serves many sets that have one event and a weight of 1.
  let product: f64 = 1;
  let loss: f64 = 0;
  for (let set = 0; set < sets; set++) {
    const start = getInt(starts, set);
    const end = getInt(starts, set + 1);
    const weight = get(weights, start);
    if (weight === 0) {
      for (let i = start; i < end; i++) put(residual, i, 0);
      continue;
    }
    const first = get(residual, start);
    let others: f64 = 0;
    for (let i = start + 1; i < end; i++) others += get(residual, i);
    const total = others + first;
    const chance = first / total;
    const events = weight * get(constants, 2 * set);
    const share = events / total;
    const firstEmpty = start + getInt(cases, set);

    // With π₀ the first row's chance, −Σ y log π = −N log π₀ − Σ y (η − η₀): one logarithm a set.
    let laterEvents: f64 = 0;
    if (firstEmpty > start + 1) {
      let lead: f64 = 0;
      for (let i = start + 1; i < firstEmpty; i++) {
        laterEvents += get(y, i);
        lead += get(y, i) * (get(eta, i) - get(eta, start));
        put(residual, i, weight * get(y, i) - share * get(residual, i));
      }
      loss += weight * (get(constants, 2 * set + 1) - lead);
    }
    for (let i = firstEmpty; i < end; i++) put(residual, i, -share * get(residual, i));
    // The residuals add up to 0. This form of the first does not cancel where its chance is near 1.
    put(residual, start, others * share - weight * laterEvents);

    if (!(chance > LEAST_CHANCE)) loss += events * (Math.log(total) + (highestOf(eta, start, end) - get(eta, start)));
    else if (events !== 1) loss -= events * Math.log(chance);
    else if (product > 1e-200) product *= chance;
    else {
      loss -= Math.log(product);
      product = chance;
    }
  }
  return loss - Math.log(product);
}

/** Writes weight·μ, which is the d of the curvature diag(d) − d·dᵀ/Σd. */
export function cpoissonMeans(constants: usize, eta: usize, weights: usize, starts: usize, sets: i32, d: usize): void {
  if (sets === 0) return;
  writeExponentials(eta, starts, sets, d);
  for (let set = 0; set < sets; set++) {
    const start = getInt(starts, set);
    const end = getInt(starts, set + 1);
    let total: f64 = 0;
    for (let i = start; i < end; i++) total += get(d, i);
    const events = get(weights, start) * get(constants, 2 * set);
    for (let i = start; i < end; i++) put(d, i, events === 0 ? 0 : (events / total) * get(d, i));
  }
}
