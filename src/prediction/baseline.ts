import type { Baseline, BaselineCurve, FittedPath } from '../model/fitted.js';
import { firstAbove } from '../system/binary-search.js';
import { bracket } from './choose-fit.js';

/** A key as one text: its own, or for several columns a JSON list. */
export const stratumLabel = (parts: readonly string[]): string =>
  parts.length > 1 ? JSON.stringify(parts) : (parts[0] ?? '');

/** The log cumulative hazard at η = 0, at any time. It is flat between events and after the last. */
export function logHazardAt(
  { starts, times }: Baseline,
  logCumulative: Float64Array,
  stratum: number,
  time: number,
): number {
  const end = firstAbove(times, time, starts[stratum], starts[stratum + 1]);
  return end > starts[stratum] ? logCumulative[end - 1] : -Infinity;
}

export const survivalOf = (logHazard: number, eta: number): number => Math.exp(-Math.exp(logHazard + eta));

/** The one or two neighbours of a value on a grid, with their shares. */
function neighbours(grid: readonly number[], value: number): [index: number, share: number][] {
  const exact = grid.indexOf(value);
  if (exact >= 0) return [[exact, 1]];
  const { first, second, share } = bracket(grid, value);
  return [
    [first, share],
    [second, 1 - share],
  ];
}

/** The stored hazard at one fit; between stored ones, a blend of their logarithms; or nothing where one was not kept. */
export function storedHazard(
  { baseline, steps, gammas }: FittedPath,
  lambda: number,
  gamma: number,
): { logCumulative: Float64Array; meanEta: number; exact: boolean } | undefined {
  const lambdas = steps.map((step) => step.lambda);
  const parts: [BaselineCurve, number][] = [];
  for (const [step, along] of neighbours(lambdas, Math.min(lambda, lambdas[0]))) {
    for (const [k, across] of neighbours(gammas, gamma)) {
      const curve = baseline?.curves.find((stored) => stored.step === step && stored.gamma === gammas[k]);
      if (!curve) return undefined;
      parts.push([curve, along * across]);
    }
  }
  const logCumulative = parts[0][0].logCumulative.map((_, time) =>
    parts.reduce((sum, [curve, share]) => sum + share * curve.logCumulative[time], 0),
  );
  // η is linear in the coefficients, so this blend is exact.
  const meanEta = parts.reduce((sum, [curve, share]) => sum + share * curve.meanEta, 0);
  return { logCumulative, meanEta, exact: parts.length === 1 };
}
