// Families under the links μ = ηᵏ, and μ = exp η for k = 0.
import type { RowFormula, RowTerms } from './row-loss.js';
import { sigmoid, softplus } from './special-functions.js';

/** Carries a formula in t = log μ over to η, by the chain rule on t = k·log η. */
export function underPowerLink(inLogMean: RowFormula, exponent: number): RowFormula {
  if (exponent === 0) return inLogMean;
  return (y: number, eta: number, terms: RowTerms): void => {
    inLogMean(y, eta > 0 ? exponent * Math.log(eta) : Number.NaN, terms);
    const slope = exponent / eta;
    terms.observed = slope * (terms.observed * slope + terms.residual / eta);
    terms.expected *= slope * slope;
    terms.residual *= slope;
  };
}

/** (eᵏˣ − 1) / k, with its limit at k = 0. */
function boxCox(k: number, x: number): number {
  return k === 0 ? x : Math.expm1(k * x) / k;
}

/** Variance μᵖ, in t = log μ: Poisson at p = 1, Gamma at 2, inverse Gaussian at 3. */
export function tweedieInLogMean(power: number): RowFormula {
  const lower = 1 - power;
  const upper = 2 - power;
  return (y: number, logMean: number, terms: RowTerms): void => {
    const fitted = Math.exp(upper * logMean);
    let seen = 0;
    if (y === 0) terms.loss = fitted / upper;
    else {
      const logY = Math.log(y);
      seen = Math.exp(logY + lower * logMean);
      terms.loss = Math.exp(upper * logY) * (boxCox(upper, logMean - logY) - boxCox(lower, logMean - logY));
    }
    terms.residual = seen - fitted;
    terms.expected = fitted;
    terms.observed = upper * fitted - lower * seen;
  };
}

/** Variance μ + μ²/θ, in t = log μ. */
export function negativeBinomialInLogMean(theta: number): RowFormula {
  const logTheta = Math.log(theta);
  return (y: number, logMean: number, terms: RowTerms): void => {
    // The likelihood is that of y successes and θ failures, at odds of μ/θ.
    const logOdds = logMean - logTheta;
    const p = sigmoid(logOdds);
    const q = sigmoid(-logOdds);
    const ofSuccesses = y === 0 ? 0 : y * (softplus(-logOdds) - Math.log1p(theta / y));
    terms.loss = Math.max(0, ofSuccesses + theta * (softplus(logOdds) - Math.log1p(y / theta)));
    terms.residual = y * q - theta * p;
    terms.expected = theta * p;
    terms.observed = (y + theta) * p * q;
  };
}

/** Not in log μ, since the inverse link lets a Gaussian mean be negative. */
export function gaussianFormula(exponent: number): RowFormula {
  return (y: number, eta: number, terms: RowTerms): void => {
    let mu = Number.NaN;
    if (exponent === 0) mu = Math.exp(eta);
    else if (eta > 0 || exponent === -1) mu = eta ** exponent;
    const slope = exponent === 0 ? mu : (exponent * mu) / eta;
    const bend = exponent === 0 ? mu : ((exponent - 1) * slope) / eta;
    const error = y - mu;
    terms.loss = (error * error) / 2;
    terms.residual = error * slope;
    terms.expected = slope * slope;
    terms.observed = slope * slope - error * bend;
  };
}
