import { splitKey } from '../design/key-bytes.js';
import { coefficientsAtGamma } from '../model/blend.js';
import type { Baseline, BaselineCurve, FittedStep, ValidationPoint } from '../model/fitted.js';
import type { Points } from '../passes/block-work.js';
import type { CoxExecutor } from '../passes/cox/cox-executor.js';
import { passSizedStretches, stackCoefficients } from '../solver/stack-coefficients.js';
import type { Study } from '../solver/study.js';
import { stratumLabel } from './baseline.js';

/** With more values than this along the path, only the chosen fits keep their hazards. */
const MOST_HAZARDS = 500_000;

export type Hazard = Omit<BaselineCurve, 'step' | 'gamma'>;

/** Risk sets, here or on workers. */
export interface HazardSource {
  frame(): Promise<Baseline>;
  hazardsAt(model: Points): Promise<Hazard[]>;
}

/** The strata and their event times. */
export function baselineFrame({ cohort: { likelihood, keys } }: CoxExecutor): Baseline {
  const { times, strata, stratumOfTime } = likelihood.timeline;
  const labels = keys.length > 0 ? keys.map((key) => stratumLabel(splitKey(Buffer.from(key, 'latin1')))) : [''];
  const starts = new Int32Array(labels.length + 1);
  for (const index of stratumOfTime) starts[strata[index] + 1]++;
  for (let k = 1; k < starts.length; k++) starts[k] += starts[k - 1];
  return { strata: labels, starts, times: times.slice(), curves: [] };
}

/** The model must have no centres. */
export async function hazardsAt(cox: CoxExecutor, model: Points): Promise<Hazard[]> {
  const hazards: Hazard[] = [];
  await cox.eachPoint(model, null, (_, weights, eta, spare) => {
    let [sum, total] = [0, 0];
    for (let row = 0; row < eta.length; row++) {
      sum += weights[row] * eta[row];
      total += weights[row];
    }
    hazards.push({
      meanEta: sum / total,
      logCumulative: cox.cohort.likelihood.logCumulativeHazard(weights, eta, spare),
    });
  });
  return hazards;
}

export const hazardsIn = (cox: CoxExecutor): HazardSource => ({
  frame: async (): Promise<Baseline> => baselineFrame(cox),
  hazardsAt: (model: Points): Promise<Hazard[]> => hazardsAt(cox, model),
});

/** At every step and γ; or, where that is too much, at the choices of cross-validation or else the last step. */
export async function findBaseline(
  study: Study,
  source: HazardSource,
  steps: readonly FittedStep[],
  gammas: readonly number[],
  validation: readonly ValidationPoint[] | undefined,
): Promise<Baseline> {
  const baseline = await source.frame();
  const all = steps.flatMap((_, step) => gammas.map((gamma) => ({ step, gamma })));
  const chosen = validation?.filter((point) => point.isMin || point.is1se) ?? all.slice(-1);
  const fitsAll = all.length * (baseline.times.length + baseline.strata.length) <= MOST_HAZARDS;
  const kept = all.filter(
    ({ step, gamma }) => fitsAll || chosen.some((point) => point.step === step && point.gamma === gamma),
  );
  const fits = kept.map(({ step, gamma }) => coefficientsAtGamma(steps[step], gamma));
  for (const [first, end] of passSizedStretches(study, fits)) {
    const hazards = await source.hazardsAt(stackCoefficients(study, fits.slice(first, end), false));
    for (const [k, hazard] of hazards.entries()) baseline.curves.push({ ...kept[first + k], ...hazard });
  }
  return baseline;
}
