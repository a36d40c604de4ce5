import { InputError } from '../../../src/errors.js';
import { featureLabels } from '../../../src/model/coding.js';
import type { Stability, StableFeature } from '../../../src/model/stability.js';
import { expectedFalse, type StepTally, selectionUnits, tallySelections } from '../../../src/selection/stability.js';
import type { Manifest } from '../../../src/store/manifest.js';
import type { Variables } from '../../../src/store/variables.js';
import { plural } from '../../../src/system/plural.js';
import { brief } from '../../../src/system/printable.js';
import { recordedOptions } from '../../runtime/options/recorded-options.js';
import type { LoadedData } from '../../runtime/study/load-data.js';
import { openStudy } from '../../runtime/study/open-study.js';
import { extremeWarnings, unboundedWarning } from '../common/coefficient-warnings.js';
import { namesOf } from '../common/name-features.js';
import { lambdasFor, prepareWholeSample } from '../fit/fit-paths.js';
import { constantWarnings } from '../fit/fit-warnings.js';
import type { StabilitySettings } from './options.js';

const LEAST_UNITS = 4;
/** Half-samples are noisier than the whole, so their first features enter above its λmax. */
const HEADROOM = 2;

function refuseTooFew({ layout, counts }: Manifest): void {
  const units = layout.unit === 'set' ? counts.setsUsed : counts.rowsUsed;
  if (units < LEAST_UNITS)
    throw new InputError(`Half-samples need at least ${LEAST_UNITS} ${layout.unit}s, and only ${units} can be used.`);
}

function rankFeatures(
  { names, coding, factors, firstFeature }: Variables,
  tallies: readonly StepTally[],
  { subsamples, threshold }: StabilitySettings,
  boundAt: (threshold: number) => number,
): StableFeature[] {
  const labels = featureLabels(coding);
  const most = new Float64Array(names.length);
  for (const { counts } of tallies)
    for (const [feature, count] of counts) most[feature] = Math.max(most[feature], count);
  return names
    .map((feature, k) => {
      const frequency = most[k] / subsamples;
      return {
        feature,
        frequency,
        selected: frequency >= threshold,
        expectedFalse: boundAt(frequency),
        label: labels.get(feature),
      };
    })
    .filter((_, k) => factors[firstFeature + k] > 0)
    .sort((a, b) => b.frequency - a.frequency);
}

/** Stability selection on stored data. */
export async function stabilityLoaded(loaded: LoadedData, settings: StabilitySettings): Promise<Stability> {
  const { manifest } = loaded;
  const { alpha, subsamples, threshold } = settings;
  refuseTooFew(manifest);
  const start = performance.now();
  const { study, close } = await openStudy(loaded, settings);
  try {
    const { variables } = study;
    const problem = await prepareWholeSample(study);
    const units = selectionUnits(variables);
    const candidates = new Set(
      problem.usable.filter((variable) => variables.factors[variable] > 0).map((variable) => units[variable]),
    ).size;
    if (candidates === 0 || problem.lassoMax === 0)
      throw new InputError(
        'No penalised feature can improve the fit, so there is nothing to select. Check --features and --unpenalized.',
      );
    const lambdas = lambdasFor(
      { ...problem, lassoMax: HEADROOM * problem.lassoMax },
      { ...settings, alpha: [alpha] },
      alpha,
    );
    const allowed = settings.expectedFalse ?? (settings.lambda || !settings.earlyStop ? Infinity : 1);
    const tallies = await tallySelections(study, {
      ...settings,
      lambdas,
      mostSelected: Math.sqrt(allowed * (2 * threshold - 1) * candidates),
      onProgress: (done, total) => settings.onProgress?.({ stage: 'subsample', done, total }),
    }).catch((error: unknown) => {
      throw error instanceof InputError
        ? new InputError(`In a half-sample: ${error.message}`, { cause: error })
        : error;
    });
    const steps = tallies
      .map(({ counts, everSelected }, step) => ({
        step,
        lambda: lambdas[step],
        meanSelected: [...counts.values()].reduce((sum, count) => sum + count, 0) / subsamples,
        meanEverSelected: everSelected / subsamples,
        expectedFalse: expectedFalse(everSelected / subsamples, candidates, threshold),
      }))
      .filter((row) => row.step === 0 || row.expectedFalse <= allowed);
    const range = tallies.slice(0, steps.length);
    const last = steps[steps.length - 1];

    const warnings = [...manifest.warnings, ...constantWarnings(problem), ...extremeWarnings(study, true)];
    if (problem.unbounded.length > 0)
      warnings.push(
        unboundedWarning(
          namesOf(study, problem.unbounded),
          'The outcomes that they predict perfectly say nothing of the other features.',
        ),
      );
    const unconverged = range.reduce((sum, tally) => sum + tally.unconverged, 0);
    if (unconverged > 0)
      warnings.push(
        `${plural(unconverged, 'step')} of the half-samples' fits did not converge, so the frequencies are uncertain.`,
      );
    if (last.expectedFalse > allowed)
      warnings.push(
        `At the largest lambda the bound on false selections is already ${brief(last.expectedFalse)}. Give larger values with --lambda.`,
      );
    return {
      ...manifest.counts,
      family: study.family.spec,
      roles: manifest.layout.roles,
      options: recordedOptions(settings),
      features: rankFeatures(variables, range, settings, (at) => expectedFalse(last.meanEverSelected, candidates, at)),
      paths: range.flatMap(({ counts }, step) =>
        [...counts]
          .sort(([a], [b]) => a - b)
          .map(([feature, count]) => ({
            step,
            lambda: lambdas[step],
            feature: variables.names[feature],
            frequency: count / subsamples,
          })),
      ),
      ...{ steps, alpha, subsamples, threshold, candidates, expectedFalse: last.expectedFalse, warnings },
      passes: study.passes.full,
      workingPasses: study.passes.working,
      seconds: { read: loaded.seconds, solve: (performance.now() - start) / 1000, write: 0 },
    };
  } finally {
    close();
  }
}
