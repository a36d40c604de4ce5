import { InputError } from '../../../src/errors.js';
import { contrastEstimator } from '../../../src/inference/contrast.js';
import { parseContrast } from '../../../src/inference/parse-contrast.js';
import { imputationWarning } from '../../../src/ingest/data-warnings.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import type { Inference } from '../../../src/model/inference.js';
import { chooseFit } from '../../../src/prediction/choose-fit.js';
import { fittedPathOf } from '../../../src/prediction/model.js';
import { requireSameUnits } from '../../../src/prediction/new-data.js';
import { variablesWhere } from '../../../src/solver/study.js';
import { grouped, plural } from '../../../src/system/plural.js';
import { brief } from '../../../src/system/printable.js';
import { recordedOptions } from '../../runtime/options/recorded-options.js';
import type { LoadedData } from '../../runtime/study/load-data.js';
import { type OpenStudy, openStudy } from '../../runtime/study/open-study.js';
import { columnWarnings, namesOf } from '../common/name-features.js';
import { findEstimates } from './find-estimates.js';
import { estimateWarnings } from './infer-warnings.js';
import { codingWanted, nameEstimates, rangesOf } from './name-estimates.js';
import type { InferSettings } from './options.js';
import { selectedVariables } from './selected-variables.js';

/** A profile is a difference of two optima, so both must be found more closely than a path needs. */
const LOOSEST_TOLERANCE = 1e-8;

function describeSelection(
  { study: { variables } }: OpenStudy,
  wanted: Int32Array,
  lambda: number,
  { alpha, keepPenalty }: InferSettings,
): Inference['selection'] {
  const [selected, candidates] = [wanted.length - variables.firstFeature, variables.names.length];
  const caution = keepPenalty
    ? `The other features stay penalised at lambda ${brief(lambda)}. The intervals ignore the selection of lambda and the bias of shrinking those features, which leaves some confounding.`
    : `The penalty selected ${grouped(selected)} of ${plural(candidates, 'feature')} at lambda ${brief(lambda)}. The intervals and p-values ignore the selection: on the rows that made it, they overstate the evidence.`;
  return { lambda, alpha, selected, candidates, caution };
}

function wantedVariables(
  { study: { variables } }: OpenStudy,
  path: FittedPath | undefined,
  settings: InferSettings,
  warnings: string[],
): Int32Array {
  if (!settings.keepPenalty)
    return path
      ? selectedVariables(path, chooseFit(path, settings), variables, warnings)
      : variablesWhere(variables.count, () => true);
  const unpenalised = variablesWhere(variables.count, (variable) => variables.factors[variable] === 0);
  if (unpenalised.length > variables.firstFeature) return unpenalised;
  throw new InputError(
    '--keep-penalty profiles the unpenalised features, and there are none. Name some in --unpenalized.',
  );
}

/** Estimates on stored data. The settings come from `checkInferOptions`. */
export async function inferLoaded(loaded: LoadedData, settings: InferSettings): Promise<Inference> {
  const { manifest } = loaded;
  const { model, ...options } = settings;
  const path = fittedPathOf(model);
  const lambda = path ? chooseFit(path, settings).lambda : (settings.lambda as number | undefined);
  if (path) requireSameUnits(path.coding, loaded.fields);
  const start = performance.now();
  const open = await openStudy(loaded, { ...settings, tolerance: Math.min(settings.tolerance, LOOSEST_TOLERANCE) });
  try {
    const { study } = open;
    const { family } = study;
    const warnings = manifest.warnings.concat(imputationWarning(manifest) ?? []);
    if (path && path.rowsUsed !== manifest.counts.rowsUsed)
      warnings.push(
        `The model was fitted on ${plural(path.rowsUsed, 'row')}, and these data give ${grouped(manifest.counts.rowsUsed)}.`,
      );
    if (manifest.fractionalWeights && settings.cluster === undefined)
      warnings.push(
        `The weights in "${manifest.layout.roles.weights}" are not whole numbers, but the intervals count a weight as that many copies. For sampling or inverse-probability weights, give --cluster a column that identifies each person or set.`,
      );
    const wanted = wantedVariables(open, path, settings, warnings);
    if (path && wanted.length === study.variables.firstFeature)
      warnings.push('The model selects no feature at this lambda. A smaller --lambda, such as min, may select some.');
    const coding = codingWanted(study.variables, wanted);
    const asked = settings.contrast?.map(
      (text) => [text, parseContrast(text, coding, namesOf(study, wanted), study.variables.coding)] as const,
    );
    const found = await findEstimates(open, manifest, wanted, settings, settings.keepPenalty ? lambda : undefined);
    if (!path)
      for (const [column, indicators] of study.variables.textColumns)
        if (indicators.length === 0) warnings.push(`Left out ${column}, which has one level in the rows used.`);
    const { loss, converged, dispersion, residualDf, clusters, tests } = found;
    const inference: Inference = {
      ...manifest.counts,
      family: family.spec,
      roles: manifest.layout.roles,
      options: recordedOptions(options),
      ...nameEstimates(open.study, found, path),
      ...(tests && { tests }),
      coding,
      ranges: rangesOf(coding, manifest),
      method: settings.keepPenalty ? 'penalized' : settings.firth ? 'firth' : 'likelihood',
      level: settings.level,
      ratioName: family.ratioName,
      referenceClass: open.study.classes?.[0],
      selection: lambda === undefined ? undefined : describeSelection(open, wanted, lambda, settings),
      loglik: family.logLikelihood(loss, found.familySums),
      deviance: 2 * loss,
      ...{ clusters, dispersion, residualDf, converged },
      warnings: [...warnings, ...columnWarnings(study, found.columns), ...estimateWarnings(study, found, settings)],
      passes: study.passes.full,
      workingPasses: study.passes.working,
      seconds: { read: loaded.seconds, solve: (performance.now() - start) / 1000, write: 0 },
    };
    if (asked) inference.contrasts = asked.flatMap((pair) => contrastEstimator(inference)(...pair));
    return inference;
  } finally {
    open.close();
  }
}
