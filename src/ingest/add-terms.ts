import { imputedAmong } from '../design/choose-terms.js';
import { type Layout, MAX_FEATURES } from '../design/layout.js';
import { InputError } from '../errors.js';
import {
  type ColumnCoding,
  featuresIn,
  inputName,
  inputsOf,
  isImputed,
  levelsOf,
  partWidth,
  termName,
} from '../model/coding.js';
import { emptyRanges, FIRST_FEATURE, type Manifest } from '../store/manifest.js';
import { grouped } from '../system/plural.js';
import type { GroupingJob } from './grouping-job.js';
import { planTerms } from './plan-terms.js';
import type { TaskRunner } from './tasks.js';

function imputedCovariates(
  { missing, covariates }: Layout,
  ids: readonly string[],
  modelCoding?: readonly ColumnCoding[],
): Uint8Array {
  const imputes = imputedAmong(ids, { missing, neverImputed: covariates?.neverImputed });
  const ofModel = modelCoding && new Set(inputsOf(modelCoding).filter(isImputed).map(inputName));
  return Uint8Array.from(ids, (id) => Number(imputes(id) && (ofModel?.has(id) ?? true)));
}

/** Adds the columns of terms to the job and the manifest. Returns a guess of the bytes that they take for each row. */
export async function addTerms(
  manifest: Manifest,
  job: GroupingJob,
  runner: TaskRunner,
  modelCoding?: readonly ColumnCoding[],
): Promise<number> {
  if (manifest.covariates) job.imputedCovariates = imputedCovariates(job.layout, manifest.covariates.ids, modelCoding);
  const { hidden, warnings, ...derivation } = await planTerms(job, manifest, modelCoding, runner);
  manifest.warnings.push(...warnings);
  let rowBytes = 0;
  const terms = derivation.terms.map(({ coding }) => {
    const column = job.columns;
    job.columns += featuresIn(coding);
    if (job.columns - FIRST_FEATURE > MAX_FEATURES)
      throw new InputError(
        `With the term ${termName(coding)} there are ${grouped(job.columns - FIRST_FEATURE)} features, and the limit is ${grouped(MAX_FEATURES)}. Use fewer terms or levels.`,
      );
    const isSparse = coding.parts.some(({ input, transform }) =>
      transform ? transform.kind === 'missing' : input.kind === 'covariate',
    );
    if (!isSparse) rowBytes += coding.parts.reduce((bytes, part) => bytes * (levelsOf(part) ? 1 : partWidth(part)), 8);
    return { coding, column };
  });
  job.derivation = derivation;
  Object.assign(manifest, {
    terms,
    hidden,
    means: derivation.means,
    columns: job.columns,
    ranges: emptyRanges(job.columns),
  });
  return rowBytes;
}
