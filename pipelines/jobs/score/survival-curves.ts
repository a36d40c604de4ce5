import { findTable } from '../../../connectors/dataset/list-files.js';
import { locationsOf } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import { tieTolerance } from '../../../src/families/cox/near-ties.js';
import { familiesWith } from '../../../src/families/registry.js';
import { coefficientsAtGamma } from '../../../src/model/blend.js';
import { hasCovariates } from '../../../src/model/coding.js';
import type { Baseline, BaselineCurve } from '../../../src/model/fitted.js';
import { logHazardAt, storedHazard, stratumLabel, survivalOf } from '../../../src/prediction/baseline.js';
import { unitOf } from '../../../src/prediction/new-data.js';
import type { ScoreField } from '../../../src/prediction/score-columns.js';
import { meanOf } from '../../../src/system/arrays.js';
import { MB, parseByteSize } from '../../../src/system/byte-size.js';
import { plural } from '../../../src/system/plural.js';
import type { Column } from '../../../src/table/column.js';
import { copyColumn } from '../../../src/table/copy-column.js';
import type { FieldIndex } from '../../../src/table/find-field.js';
import { keyReader } from '../../../src/table/keys.js';
import { readKey } from '../../../src/table/read-key.js';
import type { Batch } from '../../../src/table/source.js';
import { MIN_MEMORY } from '../../../src/workspace/memory-plan.js';
import { readOptions } from '../../runtime/options/options.js';
import type { ScoreSettings } from './options.js';
import type { Scorer } from './scorer.js';
import { distantTimeWarnings, type Time, timeAsNumber } from './survival-times.js';

interface Hazard {
  baseline: Baseline;
  logCumulative: Float64Array;
}

/** What scoring takes while the training data's pages are still resident. */
const SCORING_BYTES = 140 * MB;
const AGREEMENT = 1e-7;

/** Sums that the order of strata does not change. */
const digestOf = ({ times }: Baseline, { meanEta, logCumulative }: Omit<BaselineCurve, 'step' | 'gamma'>): number[] => [
  meanEta,
  ...[times, logCumulative].map(meanOf),
];

/** The version at which the fit read its table, where the training rows are given as a table too. */
async function versionOfFit(
  { tables = [] }: Scorer['path'],
  { training, signal }: ScoreSettings,
): Promise<string | undefined> {
  const [location] = locationsOf(training ?? []) ?? [];
  const format = location && (await findTable(location, signal))?.format;
  return tables.find((table) => table.role === 'data' && table.format === format)?.version;
}

/** The hazard at exactly this fit, from the training rows, read as the fit read them. */
async function hazardFromTraining({ path, fit }: Scorer, options: ScoreSettings): Promise<Hazard> {
  const { withModelData } = await import('../../runtime/study/with-model-data.js');
  // A result folder may come from anyone, so its query is never run.
  const recorded = Object.keys(readOptions)
    .filter((name) => name !== 'sql')
    .map((name) => [name, path.options[name]]);
  const { signal, onProgress, threads, cacheDir, redis, shared, wait, trainingCovariates: covariates } = options;
  const memory = Math.max(MIN_MEMORY, parseByteSize(options.memory, '--memory') - SCORING_BYTES);
  const resources = { memory, threads, cacheDir, redis, shared, wait };
  const tableVersion = await versionOfFit(path, options);
  const settings = { ...Object.fromEntries(recorded), tableVersion, ...resources, signal, onProgress, covariates };
  if (!covariates && hasCovariates(path.coding))
    throw new InputError('This model was fitted with --covariates, so --training needs --training-covariates.');
  // A hazard that the model kept is worked out again too, to tell whether these are its data.
  const kept = path.baseline as Baseline;
  const known = kept.curves[kept.curves.length - 1];
  const fits = [fit.coefficients, coefficientsAtGamma(path.steps[known.step], known.gamma)];
  const reading = { path, fits, allColumns: true };
  return withModelData(options.training ?? [], reading, settings, async ({ manifest, hazards, pointsOf }) => {
    const { rowsUsed } = manifest.counts;
    if (!hazards || rowsUsed !== path.rowsUsed)
      throw new InputError(
        `--training has ${plural(rowsUsed, 'usable row')}, but the model was fitted on ${path.rowsUsed}. Name the data of the fit.`,
      );
    const [{ logCumulative }, again] = await hazards.hazardsAt(pointsOf(fits));
    const baseline = await hazards.frame();
    const expected = digestOf(kept, known);
    if (digestOf(baseline, again).some((value, k) => Math.abs(value - expected[k]) > AGREEMENT * (1 + Math.abs(value))))
      throw new InputError('--training does not give the hazard that the model keeps. Name the data of the fit.');
    return { baseline, logCumulative };
  });
}

function hazardFromModel({ path, fit }: Scorer, warnings: string[]): Hazard {
  const stored = storedHazard(path, fit.lambda, fit.gamma);
  if (!stored || !path.baseline)
    throw new InputError(
      'With this many event times, a model keeps baseline hazards only at min and 1se, or else at its last step. For another lambda or gamma, name the data of the fit with --training.',
    );
  if (!stored.exact)
    warnings.push(
      'The baseline hazard was interpolated between fits, so survival is approximate. For exact values, name the data of the fit with --training.',
    );
  return { baseline: path.baseline, logCumulative: stored.logCumulative };
}

/** Each row's chance of surviving past each of some times, in its own stratum. */
export class SurvivalCurves {
  readonly fields: ScoreField[];
  private readonly strata: Map<string, number>;
  private values: Float64Array[] = [];
  private rowsWithoutStratum = 0;

  private constructor(
    private readonly hazard: Hazard,
    names: readonly Time[],
    private readonly times: readonly number[],
    /** The source's own names of the stratum's columns. */
    readonly columns: readonly string[],
    private readonly notes: readonly string[],
  ) {
    this.fields = names.map((time) => ({ name: `survival_${time}`, kind: 'number' }));
    this.strata = new Map(hazard.baseline.strata.map((label, k) => [label, k]));
  }

  static async open(scorer: Scorer, index: FieldIndex, options: ScoreSettings): Promise<SurvivalCurves> {
    const { family, roles } = scorer.path;
    if (!scorer.family.riskSets)
      throw new InputError(
        `--times applies only to ${familiesWith('riskSets')} models, and this one is ${family.name}.`,
      );
    const columns = roles.set.map((name) => index.require(name, 'the model').name);
    const isFirstVersion = scorer.path.readingVersion === 1;
    // Such a model does not record its unit of time, but the data may show it.
    const unit = isFirstVersion ? unitOf(index.find(roles.time as string)) : scorer.path.timeUnit;
    const names = [...new Set(options.times)];
    const times = names.map((time) => timeAsNumber(time, unit));
    const notes: string[] = [];
    const hazard = options.training ? await hazardFromTraining(scorer, options) : hazardFromModel(scorer, notes);
    notes.push(...distantTimeWarnings(names, hazard.baseline.times, unit));
    // An event that is later only by rounding counts.
    const ends = isFirstVersion ? times : times.map((time) => time + tieTolerance(Math.abs(time)));
    return new SurvivalCurves(hazard, names, ends, columns, notes);
  }

  get warnings(): readonly string[] {
    if (this.rowsWithoutStratum === 0) return this.notes;
    return [
      ...this.notes,
      `${plural(this.rowsWithoutStratum, 'row')} whose stratum is missing, or unseen in training, got no survival.`,
    ];
  }

  /** Valid until the next call. */
  async compute(batch: Batch, eta: Float64Array, readingVersion?: number): Promise<Column[]> {
    const readers: ReturnType<typeof keyReader>[] = [];
    for (const name of this.columns) readers.push(keyReader(copyColumn(await readKey(batch, name, readingVersion))));
    if (!(this.values[0]?.length >= batch.rows)) this.values = this.times.map(() => new Float64Array(batch.rows));
    const { times, values, hazard } = this;
    for (let row = 0; row < batch.rows; row++) {
      const parts = readers.map((read) => read(row));
      const stratum = parts.includes(null) ? undefined : this.strata.get(stratumLabel(parts as string[]));
      if (stratum === undefined) this.rowsWithoutStratum++;
      for (let k = 0; k < times.length; k++)
        values[k][row] =
          stratum === undefined
            ? Number.NaN
            : survivalOf(logHazardAt(hazard.baseline, hazard.logCumulative, stratum, times[k]), eta[row]);
    }
    return values.map((column) => ({ type: 'dense', values: column.subarray(0, batch.rows) }));
  }
}
