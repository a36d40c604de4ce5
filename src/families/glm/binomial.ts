import { LINKS } from './links.js';
import type { RowFormula, RowTerms } from './row-loss.js';
import { scaledErfc, xLogX } from './special-functions.js';

/** The logarithm of one outcome's probability, and its first two derivatives in η. */
class LogChance {
  value = Number.NaN;
  slope = Number.NaN;
  bend = Number.NaN;

  set(value: number, slope: number, bend: number): void {
    this.value = value;
    this.slope = slope;
    this.bend = bend;
  }
}

/** Each side is worked out on its own, since 1 − μ rounds to 0 long before the loss is large. */
type Chances = (eta: number, success: LogChance, failure: LogChance) => void;

const ROOT_TWO_OVER_PI = Math.sqrt(2 / Math.PI);

function probit(eta: number, success: LogChance, failure: LogChance): void {
  const size = Math.abs(eta);
  const sign = eta < 0 ? -1 : 1;
  const scaled = scaledErfc(size * Math.SQRT1_2);
  const logTail = Math.log(scaled / 2) - (size * size) / 2;
  const tail = Math.exp(logTail);
  // The density over each side's probability.
  const tailRatio = ROOT_TWO_OVER_PI / scaled;
  const bulkRatio = (tailRatio * tail) / (1 - tail);
  // Far out the difference cancels, and its series takes over.
  const excess = size < 1e3 ? tailRatio - size : (1 - 2 / (size * size)) / size;
  (eta < 0 ? success : failure).set(logTail, -sign * tailRatio, -tailRatio * excess);
  (eta < 0 ? failure : success).set(Math.log1p(-tail), sign * bulkRatio, -bulkRatio * (bulkRatio + size));
}

function cloglog(eta: number, success: LogChance, failure: LogChance): void {
  const hazard = Math.exp(eta);
  failure.set(-hazard, -hazard, -hazard);
  if (hazard < 1e-8) success.set(eta - hazard / 2, 1 - hazard / 2, -hazard / 2);
  else if (hazard > 750) success.set(0, 0, 0);
  else {
    const odds = Math.expm1(hazard);
    const slope = hazard / odds;
    success.set(-Math.log1p(1 / odds), slope, slope * (1 - hazard - slope));
  }
}

function cauchit(eta: number, success: LogChance, failure: LogChance): void {
  const density = 1 / (Math.PI * (1 + eta * eta));
  const logDensitySlope = -2 * Math.PI * eta * density;
  const p = LINKS.cauchit.inverseLink(eta);
  const q = LINKS.cauchit.inverseLink(-eta);
  success.set(p < q ? Math.log(p) : Math.log1p(-q), density / p, (density / p) * (logDensitySlope - density / p));
  failure.set(q < p ? Math.log(q) : Math.log1p(-p), -density / q, (-density / q) * (logDensitySlope + density / q));
}

function log(eta: number, success: LogChance, failure: LogChance): void {
  const odds = eta < 0 ? 1 / Math.expm1(-eta) : Number.NaN;
  success.set(eta, 1, 0);
  failure.set(-Math.log1p(odds), -odds, -odds * (1 + odds));
}

function identity(eta: number, success: LogChance, failure: LogChance): void {
  const p = eta > 0 && eta < 1 ? eta : Number.NaN;
  success.set(Math.log(p), 1 / p, -1 / (p * p));
  failure.set(Math.log1p(-p), -1 / (1 - p), -1 / ((1 - p) * (1 - p)));
}

const CHANCES = { probit, cloglog, cauchit, log, identity } satisfies Record<string, Chances>;

export type BinomialLinkName = keyof typeof CHANCES;

/** A share of 0 takes nothing from its side, even an infinite one. */
function part(share: number, value: number): number {
  return share === 0 ? 0 : share * value;
}

export function binomialFormula(link: BinomialLinkName): RowFormula {
  const chances: Chances = CHANCES[link];
  const success = new LogChance();
  const failure = new LogChance();
  return (y: number, eta: number, terms: RowTerms): void => {
    chances(eta, success, failure);
    const valid = !Number.isNaN(failure.value);
    terms.loss = valid ? xLogX(y) + xLogX(1 - y) - part(y, success.value) - part(1 - y, failure.value) : Infinity;
    terms.residual = part(y, success.slope) + part(1 - y, failure.slope);
    terms.expected = part(success.slope, -failure.slope);
    terms.observed = -part(y, success.bend) - part(1 - y, failure.bend);
  };
}
