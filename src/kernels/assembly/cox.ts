import { add, get, getInt, put } from './access';
import { expInPlace } from './exp';

// Cox's loss for rows that are all at risk from the start. Each row is added to its last event time, and a risk set's
// total is the sum from there to the stratum's end. families/cox/risk-sets.ts has the formulas and the general case.
//
// A cohort is a list of 32-bit words, named below. An array by time holds pairs of numbers, and the pair before its
// first takes the rows that are in no risk set.

const ROWS = 0;
const TIMES = 1;
const EFRON = 2;
const LAST = 3;
const EVENT = 4;
const STRATUM_OF_TIME = 5;
/** By row: w·exp(η − shift), and the expected events. */
const RISK = 6;
const EXPECTED = 7;
/** By time: (total risk, weight of events), (risk of the events, their number), and (hazard, its Efron correction). */
const TOTALS = 8;
const TIED = 9;
const WORK = 10;

/** Over a wider range of η, risks could vanish. */
const MAX_SPREAD: f64 = 200;

function addressIn(cohort: usize, word: i32): usize {
  return usize(getInt(cohort, word));
}

function pairAt(pairs: usize, time: i32): usize {
  return pairs + usize(time << 4);
}

function addPair(at: usize, first: f64, second: f64): void {
  v128.store(at, f64x2.add(v128.load(at), f64x2(first, second)));
}

function clearPairs(pairs: usize, times: i32): void {
  memory.fill(pairs - 16, 0, usize(times + 1) << 4);
}

/** Each pair's first number becomes the sum from there to its stratum's end. */
function sumBackwards(pairs: usize, strata: usize, times: i32): void {
  let sum: f64 = 0;
  for (let time = times - 1; time >= 0; time--) {
    sum += get(pairs, 2 * time);
    put(pairs, 2 * time, sum);
    if (time > 0 && getInt(strata, time - 1) !== getInt(strata, time)) sum = 0;
  }
}

/** From WORK's (Σ risk·x in the risk set, in its events), or for x = 1, to the running hazard times x's mean. */
function accumulateHazards(cohort: usize, ofOnes: bool): void {
  const strata = addressIn(cohort, STRATUM_OF_TIME);
  const totals = addressIn(cohort, TOTALS);
  const tied = addressIn(cohort, TIED);
  const work = addressIn(cohort, WORK);
  const efron = getInt(cohort, EFRON) !== 0;
  const times = getInt(cohort, TIMES);
  let sum: f64 = 0;
  for (let time = 0; time < times; time++) {
    if (time > 0 && getInt(strata, time - 1) !== getInt(strata, time)) sum = 0;
    const total = get(totals, 2 * time);
    const deaths = get(totals, 2 * time + 1);
    const terms = efron ? get(tied, 2 * time + 1) : 1;
    let correction: f64 = 0;
    if (terms > 1) {
      for (let term: f64 = 0; term < terms; term++) {
        const f = term / terms;
        const left = total - f * get(tied, 2 * time);
        const mean = ofOnes ? 1 : (get(work, 2 * time) - f * get(work, 2 * time + 1)) / left;
        const part = (deaths / (terms * left)) * mean;
        sum += part;
        correction += part * f;
      }
    } else if (deaths > 0) sum += ofOnes ? deaths / total : (deaths / total) * (get(work, 2 * time) / total);
    v128.store(pairAt(work, time), f64x2(sum, correction));
  }
  v128.store(work - 16, f64x2.splat(0));
}

/** Σ d·log(total / d) over the event times, in Efron's form where it applies. */
function sumOfLogs(cohort: usize): f64 {
  const totals = addressIn(cohort, TOTALS);
  const tied = addressIn(cohort, TIED);
  const efron = getInt(cohort, EFRON) !== 0;
  const times = getInt(cohort, TIMES);
  let sum: f64 = 0;
  // One logarithm serves many events of weight 1.
  let product: f64 = 1;
  for (let time = 0; time < times; time++) {
    const total = get(totals, 2 * time);
    const deaths = get(totals, 2 * time + 1);
    const terms = efron ? get(tied, 2 * time + 1) : 1;
    if (terms > 1) {
      for (let term: f64 = 0; term < terms; term++) {
        const f = term / terms;
        sum += (deaths / terms) * Math.log((total - f * get(tied, 2 * time)) / ((1 - f) * deaths));
      }
    } else if (deaths === 1) {
      product *= total;
      if (product > 1e100 || product < 1e-100) {
        sum += Math.log(product);
        product = 1;
      }
    } else if (deaths > 0) sum += deaths * Math.log(total / deaths);
  }
  return sum + Math.log(product);
}

/** Writes exp(η − shift) and returns the shift, or NaN where η spreads too far. */
function writeOdds(eta: usize, rows: i32, odds: usize): f64 {
  let most = v128.load64_splat(eta);
  let least = most;
  for (let at: usize = 0; at < usize(rows & ~1) << 3; at += 16) {
    most = f64x2.pmax(most, v128.load(eta + at));
    least = f64x2.pmin(least, v128.load(eta + at));
  }
  const shift = max(max(f64x2.extract_lane(most, 0), f64x2.extract_lane(most, 1)), get(eta, rows - 1));
  const lowest = min(min(f64x2.extract_lane(least, 0), f64x2.extract_lane(least, 1)), get(eta, rows - 1));
  if (!(shift - lowest <= MAX_SPREAD)) return f64.NaN;
  const shifts = f64x2.splat(shift);
  for (let at: usize = 0; at < usize(rows) << 3; at += 16)
    v128.store(odds + at, f64x2.sub(v128.load(eta + at), shifts));
  expInPlace(odds, rows);
  return shift;
}

/** Returns half the deviance and writes −∂loss/∂η; or returns NaN, for the general method to take over. */
export function coxEvaluate(cohort: usize, weights: usize, eta: usize, residual: usize): f64 {
  const rows = getInt(cohort, ROWS);
  const times = getInt(cohort, TIMES);
  const efron = getInt(cohort, EFRON) !== 0;
  const last = addressIn(cohort, LAST);
  const event = addressIn(cohort, EVENT);
  const risk = addressIn(cohort, RISK);
  const totals = addressIn(cohort, TOTALS);
  const tied = addressIn(cohort, TIED);
  const shift = writeOdds(eta, rows, risk);
  if (shift - shift !== 0) return f64.NaN;
  clearPairs(totals, times);
  if (efron) clearPairs(tied, times);
  let loss: f64 = 0;
  for (let i = 0; i < rows; i++) {
    const own = get(weights, i) * get(risk, i);
    const deaths = get(weights, i) * f64(load<u8>(event + usize(i)));
    put(risk, i, own);
    put(residual, i, deaths);
    loss += deaths * (shift - get(eta, i));
    addPair(pairAt(totals, getInt(last, i)), own, deaths);
    if (efron && deaths > 0) addPair(pairAt(tied, getInt(last, i)), own, 1);
  }
  sumBackwards(totals, addressIn(cohort, STRATUM_OF_TIME), times);
  accumulateHazards(cohort, true);
  const work = addressIn(cohort, WORK);
  const expected = addressIn(cohort, EXPECTED);
  for (let i = 0; i < rows; i++) {
    const at = pairAt(work, getInt(last, i));
    put(expected, i, get(risk, i) * (get(at, 0) - f64(load<u8>(event + usize(i))) * get(at, 1)));
    add(residual, i, -get(expected, i));
  }
  return loss + sumOfLogs(cohort);
}

/** out = (∂²loss/∂η²)·x, at the point of the last `coxEvaluate`. */
export function coxHessianTimes(cohort: usize, x: usize, out: usize): void {
  const rows = getInt(cohort, ROWS);
  const last = addressIn(cohort, LAST);
  const event = addressIn(cohort, EVENT);
  const risk = addressIn(cohort, RISK);
  const expected = addressIn(cohort, EXPECTED);
  const work = addressIn(cohort, WORK);
  clearPairs(work, getInt(cohort, TIMES));
  for (let i = 0; i < rows; i++) {
    const term = get(risk, i) * get(x, i);
    addPair(pairAt(work, getInt(last, i)), term, term * f64(load<u8>(event + usize(i))));
  }
  sumBackwards(work, addressIn(cohort, STRATUM_OF_TIME), getInt(cohort, TIMES));
  accumulateHazards(cohort, false);
  for (let i = 0; i < rows; i++) {
    const at = pairAt(work, getInt(last, i));
    const means = get(at, 0) - f64(load<u8>(event + usize(i))) * get(at, 1);
    put(out, i, get(expected, i) * get(x, i) - get(risk, i) * means);
  }
}
