import { InputError } from '../../../src/errors.js';
import { calibrate, calibratedP, refuseFewControls } from '../../../src/inference/calibration.js';
import { mostCoefficients } from '../../../src/inference/likelihood-estimates.js';
import { imputationWarning } from '../../../src/ingest/data-warnings.js';
import { featureLabels } from '../../../src/model/coding.js';
import { DISCOVERY_RATE, type Scan } from '../../../src/model/scan.js';
import { AdjustedModel } from '../../../src/scan/adjusted-model.js';
import { inflationOf, rankByP } from '../../../src/scan/many-tests.js';
import { type Tests, testFeatures } from '../../../src/scan/test-features.js';
import { type Study, variablesWhere } from '../../../src/solver/study.js';
import type { Manifest } from '../../../src/store/manifest.js';
import { variableFinder } from '../../../src/store/variables.js';
import { grouped } from '../../../src/system/plural.js';
import { modelOptions } from '../../runtime/options/fit-options.js';
import { checkOptions } from '../../runtime/options/options.js';
import { recordedOptions } from '../../runtime/options/recorded-options.js';
import type { LoadedData } from '../../runtime/study/load-data.js';
import { openStudy } from '../../runtime/study/open-study.js';
import { columnWarnings, constantWhere, namesOf } from '../common/name-features.js';
import type { ScanSettings } from './options.js';
import { scanWarnings, separationWarnings } from './warnings.js';

function namedControls({ variables }: Study, { negativeControls }: ScanSettings): Set<number> {
  if (!negativeControls) return new Set();
  const find = variableFinder(variables);
  const controls = new Set(negativeControls.flatMap((pattern) => find(pattern, '--negative-controls')));
  refuseFewControls(controls.size);
  return controls;
}

/** Tests every feature that is no adjuster, and each control that is one beside the other adjusters. */
async function testAll(
  study: Study,
  { ranges }: Manifest,
  controls: Set<number>,
  { onProgress }: ScanSettings,
): Promise<Tests & Pick<Scan, 'adjusters' | 'warnings'>> {
  const { count, factors, firstFeature } = study.variables;
  const isAdjuster = (variable: number): boolean => factors[variable] === 0;
  const wanted = variablesWhere(count, isAdjuster);
  const scanned = variablesWhere(count, (variable) => !isAdjuster(variable));
  if (scanned.length === 0)
    throw new InputError('No feature is left to test. Check --features, and name only adjusters in --unpenalized.');
  const most = mostCoefficients(study.heap.size);
  if (wanted.length > most)
    throw new InputError(
      `--unpenalized names ${grouped(wanted.length - firstFeature)} features, past the limit of ${grouped(most - firstFeature)} at this --memory.`,
    );
  const testBeside = async (
    adjusters: Int32Array,
    variables: Int32Array,
    report?: (done: number) => void,
  ): Promise<Tests & Pick<AdjustedModel, 'columns'>> => {
    const model = await AdjustedModel.fit(study, adjusters);
    try {
      return { columns: model.columns, ...(await testFeatures(model, variables, ranges, report)) };
    } finally {
      model.release();
    }
  };
  const { columns, features, chiSquares } = await testBeside(wanted, scanned, (done) =>
    onProgress?.({ stage: 'scan', done, total: scanned.length }),
  );
  if (chiSquares.all.length === 0)
    throw new InputError(
      `No feature can be tested: each is constant ${constantWhere(study)}, or follows from those in --unpenalized.`,
    );
  for (const control of [...controls].filter(isAdjuster)) {
    const others = wanted.filter((variable) => variable !== control);
    features.push(...(await testBeside(others, Int32Array.of(control))).features);
  }
  const isFeature = (variable: number): boolean => variable >= firstFeature;
  return {
    features,
    chiSquares,
    adjusters: namesOf(study, columns.kept.filter(isFeature)),
    warnings: [
      ...columnWarnings(study, columns),
      ...separationWarnings(namesOf(study, columns.separated.filter(isFeature))),
    ],
  };
}

/** A scan of stored data. */
export async function scanLoaded(loaded: LoadedData, settings: ScanSettings): Promise<Scan> {
  const { manifest } = loaded;
  const start = performance.now();
  const { study, close } = await openStudy(loaded, { ...checkOptions(modelOptions, {}), ...settings });
  try {
    const controls = namedControls(study, settings);
    const { features, chiSquares, adjusters, warnings } = await testAll(study, manifest, controls, settings);
    const labels = featureLabels(study.variables.coding);
    const controlNames = new Set(namesOf(study, controls));
    const calibrated =
      controls.size > 0 ? calibrate(features.filter(({ feature }) => controlNames.has(feature))) : undefined;
    for (const row of features) {
      row.label = labels.get(row.feature);
      row.negativeControl = controlNames.has(row.feature);
      if (calibrated) row.pCalibrated = calibratedP(calibrated.calibration, row.coefficient, row.se);
    }
    const tested = rankByP(features);
    return {
      ...manifest.counts,
      family: study.family.spec,
      roles: manifest.layout.roles,
      options: recordedOptions(settings),
      ...{ features, adjusters, tested },
      discoveries: features.reduce((count, { q }) => count + Number(q <= DISCOVERY_RATE), 0),
      inflation: inflationOf(chiSquares),
      ratioName: study.family.ratioName,
      calibration: calibrated?.calibration,
      warnings: [
        ...manifest.warnings.concat(imputationWarning(manifest) ?? []),
        ...warnings,
        ...scanWarnings(study, manifest, features),
        ...(calibrated?.warnings ?? []),
      ],
      passes: study.passes.full,
      workingPasses: study.passes.working,
      seconds: { read: loaded.seconds, solve: (performance.now() - start) / 1000, write: 0 },
    };
  } finally {
    close();
  }
}
