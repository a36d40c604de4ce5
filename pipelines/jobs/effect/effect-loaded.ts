import { balanceOf } from '../../../src/effect/balance.js';
import type { Design } from '../../../src/effect/design.js';
import { fitTargets, type TargetFit } from '../../../src/effect/double-selection.js';
import { casesAndControls, type ExposureCounts } from '../../../src/effect/exposure-counts.js';
import { calibrate, calibratedP } from '../../../src/inference/calibration.js';
import { imputationWarning } from '../../../src/ingest/data-warnings.js';
import { featureLabels } from '../../../src/model/coding.js';
import type { Effect, ExposureDetails } from '../../../src/model/effect.js';
import { recordedOptions } from '../../runtime/options/recorded-options.js';
import type { LoadedData } from '../../runtime/study/load-data.js';
import { openStudy } from '../../runtime/study/open-study.js';
import { namesOf } from '../common/name-features.js';
import { crowdingWarnings, nestingWarnings, targetWarnings } from './effect-warnings.js';
import type { EffectSettings } from './options.js';
import { planDesign } from './plan-design.js';

type Tables = Pick<Effect, 'estimates' | 'exposures' | 'selected' | 'balance'>;

function detailsOf(
  design: Design,
  fit: TargetFit,
  role: ExposureDetails['role'],
  counts: ExposureCounts,
): ExposureDetails {
  const { study } = design.nullModel.objective;
  const { crude, adjustment, exposure } = fit;
  const { variable } = fit.target;
  const [exposedCases = Number.NaN, exposedControls = Number.NaN] = casesAndControls(study.family, counts);
  return {
    ...{ feature: namesOf(study, [variable])[0], role, exposedRows: counts.exposed, exposedCases, exposedControls },
    isFlag: design.isFlag[variable] === 1,
    informativeSets: study.family.conditional ? counts.varyingSets : Number.NaN,
    ...{ crudeCoefficient: crude.coefficient, crudeLower: crude.lower, crudeUpper: crude.upper },
    ...{ selected: fit.selected.length, scores: adjustment.scores.length },
    varianceLeft: Math.max(0, adjustment.products[variable] / exposure.products[variable]),
  };
}

/** The effects of exposures, on stored data. */
export async function effectLoaded(loaded: LoadedData, settings: EffectSettings): Promise<Effect> {
  const { manifest } = loaded;
  const start = performance.now();
  const { study, close } = await openStudy(loaded, {
    ...settings,
    intercept: true,
    standardize: true,
    standardizeFlags: true,
    tolerance: 1e-8,
  });
  try {
    const { family, variables } = study;
    const warnings = manifest.warnings.concat(imputationWarning(manifest) ?? []);
    settings.onProgress?.({ stage: 'solve', done: 0 });
    const { design, exposures, controls, counts } = await planDesign(study, manifest, settings, warnings);
    const [cases, nonCases] = casesAndControls(family, counts.all);
    const labels = featureLabels(variables.coding);
    const named = (variable: number): { feature: string; label?: string } => {
      const [feature] = namesOf(study, [variable]);
      return { feature, label: labels.get(feature) };
    };
    const exp = family.ratioName ? Math.exp : (): number => Number.NaN;

    const tables: Tables = { estimates: [], exposures: [], selected: [], balance: [] };
    const targets = [...exposures, ...controls];
    for await (const [fit, weighting] of fitTargets(design, targets)) {
      const { variable, predictor, ...finding } = fit.adjusted;
      const role = exposures.includes(fit.target) ? 'exposure' : 'negative control';
      const details = detailsOf(design, fit, role, counts.of(variable));
      const exposure = details.feature;
      const [ratio, ratioLower, ratioUpper] = [finding.coefficient, finding.lower, finding.upper].map(exp);
      tables.estimates.push({ ...named(variable), ...finding, ratio, ratioLower, ratioUpper });
      tables.exposures.push(details);
      for (const other of fit.selected) {
        const [byOutcome, byExposure] = [fit.outcome, fit.exposure].map(({ strengths }) => strengths[other] > 0);
        tables.selected.push({ exposure, ...named(other), byOutcome, byExposure });
      }
      if (role === 'exposure')
        for (const { variable: other, ...balance } of balanceOf(design, fit))
          tables.balance.push({ exposure, ...named(other), ...balance });
      if (fit.target === exposures[0]) warnings.push(...crowdingWarnings(design, fit));
      warnings.push(...targetWarnings(fit, weighting, details, design));
      if (role === 'exposure') warnings.push(...(await nestingWarnings(design, fit, weighting)));
      settings.onProgress?.({ stage: 'profile', done: tables.estimates.length, total: targets.length });
    }
    const calibrated = settings.negativeControls && calibrate(tables.estimates.slice(exposures.length));
    if (calibrated) {
      warnings.push(...calibrated.warnings);
      for (const row of tables.estimates)
        row.pCalibrated = calibratedP(calibrated.calibration, row.coefficient, row.se);
    }
    if (manifest.fractionalWeights && !design.estimatesDispersion)
      warnings.push(
        `The weights in "${manifest.layout.roles.weights}" are not whole numbers, but the intervals count a weight as that many copies. They do not hold for sampling or inverse-probability weights.`,
      );
    const isExposure = new Set(exposures.map(({ variable }) => variable));
    return {
      ...manifest.counts,
      family: family.spec,
      roles: manifest.layout.roles,
      options: recordedOptions(settings),
      ...tables,
      calibration: calibrated?.calibration,
      level: settings.level,
      ratioName: family.ratioName,
      candidates: design.usable.length - design.forced.length,
      unpenalized: namesOf(
        study,
        design.forced.filter((variable) => variable >= variables.firstFeature && !isExposure.has(variable)),
      ),
      totals: { rows: counts.all.exposed, cases, controls: nonCases },
      warnings,
      passes: study.passes.full,
      workingPasses: study.passes.working,
      seconds: { read: loaded.seconds, solve: (performance.now() - start) / 1000, write: 0 },
    };
  } finally {
    close();
  }
}
