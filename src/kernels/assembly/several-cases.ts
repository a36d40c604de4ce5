import { add, advance, get, laneSum, plusProduct, put } from './access';
import { expInPlace } from './exp';

// The exact conditional likelihood of one set of n rows with m cases, which come first.
//
// Shift η so that independent draws with p = σ(η + shift) give about m cases. Conditioning on their total S being m
// leaves the likelihood as it was, and P(S = m) is then at least about 1/√n. With z_j(t) = q_j + p_j·e^{it},
//   P(S = m) = (1/N) Σ_k e^{−imt_k} Π_j z_j(t_k),   t_k = 2πk/N,
// exactly if N > max(m, n − m), and to e⁻⁴² once N is beyond Bernstein's bound on |S − m|. Terms fall like
// exp(−Var S·(1 − cos t)), so no more than about 30 count, however large the set. N is odd, so no z_j is 0.

const NEGLIGIBLE: f64 = 42;
const MAX_TERMS = 64;

// Set by `prepareSet`. Each thread has its own globals.
let p: usize = 0;
let q: usize = 0;
let cosines: usize = 0;
let sines: usize = 0;
/** Term k of the sum above, doubled for its conjugate and divided by the whole sum. Term 0 is `termZero`. */
let termsReal: usize = 0;
let termsImaginary: usize = 0;
let termZero: f64 = 0;
let terms = 0;
let variance: f64 = 0;

/** Fills p and q for a shift at which Σp is near m. Returns −log of the chance of the observed draws. */
function tilt(eta: usize, n: i32, m: i32): f64 {
  let least = get(eta, 0);
  let most = least;
  let sum: f64 = 0;
  for (let i = 0; i < n; i++) {
    least = min(least, get(eta, i));
    most = max(most, get(eta, i));
    sum += get(eta, i);
  }
  const logit = Math.log(f64(m) / f64(n - m));
  let low = logit - most;
  let high = logit - least;
  let shift = logit - sum / f64(n);
  for (let round = 0; round < 200; round++) {
    for (let i = 0; i < n; i++) put(p, i, -abs(get(eta, i) + shift));
    expInPlace(p, n);
    let mean: f64 = 0;
    let loss: f64 = 0;
    let product: f64 = 1;
    variance = 0;
    for (let i = 0; i < n; i++) {
      const z = get(eta, i) + shift;
      const small = get(p, i);
      const large = 1 / (1 + small);
      put(p, i, z > 0 ? large : small * large);
      put(q, i, z > 0 ? small * large : large);
      mean += get(p, i);
      variance += small * large * large;
      if (z > 0 !== i < m) loss += abs(z);
      product *= 1 + small;
      if (product > 1e300) {
        loss += Math.log(product);
        product = 1;
      }
    }
    const excess = mean - f64(m);
    if (abs(excess) <= 0.4) return loss + Math.log(product);
    if (Number.isNaN(excess)) break;
    if (excess > 0) high = shift;
    else low = shift;
    const newton = shift - excess / variance;
    shift = newton > low && newton < high && round % 4 !== 3 ? newton : 0.5 * (low + high);
  }
  return Infinity;
}

/** Returns the set's −log-likelihood. `spare` holds 2n + 300 numbers. */
export function prepareSet(eta: usize, n: i32, m: i32, spare: usize): f64 {
  cosines = spare;
  sines = advance(cosines, MAX_TERMS);
  termsReal = advance(sines, MAX_TERMS);
  termsImaginary = advance(termsReal, MAX_TERMS);
  p = advance(termsImaginary, MAX_TERMS);
  q = advance(p, n + 2);
  terms = 0;
  const loss = tilt(eta, n, m);
  if (loss === Infinity) return loss;

  const reach = NEGLIGIBLE / 3 + sqrt((NEGLIGIBLE * NEGLIGIBLE) / 9 + 2 * NEGLIGIBLE * variance);
  const points = min(max(m, n - m) + 1, i32(reach) + 4) | 1;
  const angle = (2 * Math.PI) / f64(points);
  const turnReal = Math.cos(angle * f64(m % points));
  const turnImaginary = -Math.sin(angle * f64(m % points));
  let real: f64 = 2;
  let imaginary: f64 = 0;
  for (; 2 * (terms + 1) < points; terms++) {
    const cosine = Math.cos(angle * f64(terms + 1));
    if ((variance - 0.5) * (1 - cosine) > NEGLIGIBLE) break;
    const turned = real * turnReal - imaginary * turnImaginary;
    imaginary = real * turnImaginary + imaginary * turnReal;
    real = turned;
    put(cosines, terms, cosine);
    put(sines, terms, Math.sin(angle * f64(terms + 1)));
    put(termsReal, terms, real);
    put(termsImaginary, terms, imaginary);
  }
  // Terms are taken in pairs; an empty one fills the last pair.
  put(cosines, terms, 1);
  put(sines, terms, 0);
  put(termsReal, terms, 0);
  put(termsImaginary, terms, 0);

  let total: f64 = 1;
  for (let k = 0; k < terms; k += 2) {
    const cosine = v128.load(advance(cosines, k));
    const sine = v128.load(advance(sines, k));
    let re = v128.load(advance(termsReal, k));
    let im = v128.load(advance(termsImaginary, k));
    for (let i = 0; i < n; i++) {
      const chance = v128.load64_splat(advance(p, i));
      const zRe = plusProduct(v128.load64_splat(advance(q, i)), chance, cosine);
      const zIm = f64x2.mul(chance, sine);
      const next = f64x2.sub(f64x2.mul(re, zRe), f64x2.mul(im, zIm));
      im = plusProduct(f64x2.mul(re, zIm), im, zRe);
      re = next;
    }
    v128.store(advance(termsReal, k), re);
    v128.store(advance(termsImaginary, k), im);
    total += laneSum(re);
  }
  termZero = 1 / total;
  for (let k = 0; k < terms; k++) {
    put(termsReal, k, get(termsReal, k) * termZero);
    put(termsImaginary, k, get(termsImaginary, k) * termZero);
  }
  return loss + Math.log(total / f64(points));
}

/**
 * Copies the prepared set to at most 4n + 4 numbers: the count of its terms and Var S; then cos t, sin t and the two
 * parts of each term, from term 0; and then p and q for each row.
 */
export function saveSet(n: i32, out: usize): void {
  put(out, 0, f64(terms + 1));
  put(out, 1, variance);
  for (let k = -1; k < terms; k++) {
    put(out, 4 * k + 6, k < 0 ? 1 : get(cosines, k));
    put(out, 4 * k + 7, k < 0 ? 0 : get(sines, k));
    put(out, 4 * k + 8, k < 0 ? termZero : get(termsReal, k));
    put(out, 4 * k + 9, k < 0 ? 0 : get(termsImaginary, k));
  }
  for (let i = 0; i < n; i++) {
    put(out, 4 * terms + 6 + 2 * i, get(p, i));
    put(out, 4 * terms + 7 + 2 * i, get(q, i));
  }
}

/** weight·(y − π) for the prepared set: 1 − π_i = q_i Σ_k term_k / z_i, and π_i = p_i Σ_k term_k·e^{it} / z_i. */
export function setResiduals(n: i32, m: i32, weight: f64, residual: usize): void {
  for (let i = 0; i < n; i++) {
    const chance = v128.load64_splat(advance(p, i));
    const miss = v128.load64_splat(advance(q, i));
    let sum = f64x2.splat(0);
    for (let k = 0; k < terms; k += 2) {
      const cosine = v128.load(advance(cosines, k));
      const sine = v128.load(advance(sines, k));
      // e^{it} / z is 1 / (p + q·e^{−it})
      const re = i < m ? plusProduct(miss, chance, cosine) : plusProduct(chance, miss, cosine);
      const im = i < m ? f64x2.mul(chance, sine) : f64x2.neg(f64x2.mul(miss, sine));
      const above = plusProduct(
        f64x2.mul(v128.load(advance(termsReal, k)), re),
        v128.load(advance(termsImaginary, k)),
        im,
      );
      sum = f64x2.add(sum, f64x2.div(above, plusProduct(f64x2.mul(re, re), im, im)));
    }
    put(residual, i, weight * (i < m ? get(q, i) : -get(p, i)) * max(0, termZero + laneSum(sum)));
  }
}

/**
 * out = weight·Cov(y)·v for the prepared set. With a_i = p_i·e^{it}/z_i, π_i = Σ_k term_k·a_i and, for i ≠ j,
 * π_ij = Σ_k term_k·a_i·a_j. `residual` is y − π.
 */
export function setHessianTimes(n: i32, m: i32, weight: f64, residual: usize, v: usize, out: usize): void {
  // Cov(y) ignores a constant, so centre v on the mean of the cases' values under π.
  let centre: f64 = 0;
  for (let i = 0; i < n; i++) centre += (f64(i < m) - get(residual, i)) * (get(v, i) - get(v, 0));
  centre = get(v, 0) + centre / f64(m);
  for (let i = 0; i < n; i++) put(out, i, weight * (f64(i < m) - get(residual, i)) * (get(v, i) - centre));
  for (let k = -1; k < terms; k++) {
    const cosine = k < 0 ? 1 : get(cosines, k);
    const sine = k < 0 ? 0 : get(sines, k);
    const termRe = weight * (k < 0 ? termZero : get(termsReal, k));
    const termIm = k < 0 ? 0 : weight * get(termsImaginary, k);
    let sumRe: f64 = 0;
    let sumIm: f64 = 0;
    for (let sweep = 0; sweep < 2; sweep++) {
      for (let i = 0; i < n; i++) {
        const re = get(p, i) + get(q, i) * cosine;
        const im = get(q, i) * sine;
        const scale = get(p, i) / (re * re + im * im);
        const aRe = re * scale;
        const aIm = im * scale;
        const value = get(v, i) - centre;
        if (sweep === 0) {
          sumRe += aRe * value;
          sumIm += aIm * value;
        } else {
          const othersRe = sumRe - aRe * value;
          const othersIm = sumIm - aIm * value;
          add(out, i, (termRe * aRe - termIm * aIm) * othersRe - (termRe * aIm + termIm * aRe) * othersIm);
        }
      }
    }
  }
}
