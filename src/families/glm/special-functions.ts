import { createRequire } from 'node:module';

type RealFunction = (x: number) => number;

const require = createRequire(import.meta.url);

/** Each of these packages takes some 50 ms to load, and most fits need none, so it is loaded by its first call. */
function onFirstCall(name: string): RealFunction {
  let loaded: RealFunction | undefined;
  return (x: number): number => {
    loaded ??= require(name) as RealFunction;
    return loaded(x);
  };
}

export const logGamma: RealFunction = onFirstCall('@stdlib/math-base-special-gammaln');

/** exp(x²)·erfc(x), which does not underflow in the tail. */
export const scaledErfc: RealFunction = onFirstCall('@stdlib/math-base-special-erfcx');

const inverseErfc: RealFunction = onFirstCall('@stdlib/math-base-special-erfcinv');

export function normalCdf(z: number): number {
  const tail = 0.5 * Math.exp(-0.5 * z * z) * scaledErfc(Math.abs(z) * Math.SQRT1_2);
  return z < 0 ? tail : 1 - tail;
}

export function normalQuantile(probability: number): number {
  return -Math.SQRT2 * inverseErfc(2 * probability);
}

/** x·log x, with its limit at 0. */
export function xLogX(x: number): number {
  return x === 0 || x === 1 ? 0 : x * Math.log(x);
}

/** log(1 + eˣ) without overflow. */
export function softplus(x: number): number {
  return Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
}

export function sigmoid(x: number): number {
  return 1 / (1 + Math.exp(-x));
}
