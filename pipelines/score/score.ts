import { statSync } from 'node:fs';
import { openSink } from '../../connectors/open-sink.js';
import { type Data, openSource } from '../../connectors/open-source.js';
import { standardNumber } from '../../connectors/text/spellings.js';
import { InputError } from '../../src/errors.js';
import type { LinearPredictor } from '../../src/prediction/linear-predictor.js';
import { predictBatch } from '../../src/prediction/predict-batch.js';
import { type ScoreColumns, scoreColumns } from '../../src/prediction/score-columns.js';
import { SetSoftmax } from '../../src/prediction/set-softmax.js';
import { RecordSpill } from '../../src/store/record-spill.js';
import { MB, parseByteSize } from '../../src/system/byte-size.js';
import { checkpoint } from '../../src/system/checkpoint.js';
import { plural } from '../../src/system/plural.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import type { Column, DenseColumn } from '../../src/table/column.js';
import { copyColumn } from '../../src/table/copy-column.js';
import { FieldIndex } from '../../src/table/find-field.js';
import { selectFields } from '../../src/table/select-fields.js';
import type { Batch, Sink, Source } from '../../src/table/source.js';
import { usesCluster } from '../cluster/options.js';
import { type Checked, checkOptions } from '../options.js';
import { HeldBatches } from './held-batches.js';
import { KeptColumns } from './kept-columns.js';
import { type ScoreOptions, scoreOptions } from './options.js';
import { covariatesUsed, openScorer, requireNoClash, type Scorer, scoringWarnings } from './scorer.js';
import { SurvivalCurves } from './survival-curves.js';

export interface ScoreSummary {
  /** Rows read, and so written. */
  rows: number;
  /** Those of them that got nulls for a missing value or an unseen level. */
  rowsUnscored: number;
  lambda: number;
  gamma: number;
  /** The output's columns. */
  columns: string[];
  warnings: string[];
}

type Options = Checked<typeof scoreOptions>;

/** Node itself, a reader, a writer and their garbage. */
const BASE_BYTES = 240 * MB;
const LEAST_MEMORY = 256 * MB;

/** The source's own names of the columns to read. */
interface Wanted {
  terms: string[];
  keep: string[];
  /** Empty where no probability within sets is asked for or possible. */
  set: string[];
}

interface Job {
  source: Source;
  wanted: Wanted;
  predictor: LinearPredictor;
  scores: ScoreColumns;
  curves?: SurvivalCurves;
  /** With `--redis`: each batch with its η. */
  fromWorkers?: AsyncIterable<[Batch, Float64Array[]]>;
  kept: KeptColumns;
  /** Opens the output on first use, when the kept columns' kinds are known. */
  sink(): Promise<Sink>;
  options: Options;
  spareBytes: number;
  warnings: string[];
  rows: number;
}

/** A text file's reader would respell levels such as 1,000 or 1,5 as numbers, so their columns are read as text. */
function readingOf({ path, predictor }: Scorer, options: Options): Options {
  const isRespelled = (level: string): boolean =>
    (['.', ','] as const).some((mark) => (standardNumber(level, mark) ?? level) !== level);
  const used = new Set(predictor.terms.map((term) => term.column));
  const verbatim = path.coding.flatMap((entry) =>
    entry.kind === 'text' && used.has(entry.column) && entry.levels.some(isRespelled) ? entry.column : [],
  );
  return { ...options, categorical: [...(options.categorical ?? []), ...verbatim] };
}

async function openData(data: Data, scorer: Scorer, options: Options): Promise<Source> {
  try {
    return await openSource(data, readingOf(scorer, options));
  } catch (error) {
    if (!(error instanceof InputError) || options.categorical) throw error;
    throw new InputError(error.message.replace('which --categorical names', 'which the model names'), { cause: error });
  }
}

function findColumns(index: FieldIndex, { path, predictor }: Scorer, options: Options, warnings: string[]): Wanted {
  const setNames = path.family.name === 'clogit' && options.probability ? path.roles.set : [];
  const absent = setNames.filter((name) => !index.find(name));
  if (absent.length > 0 && absent.length < setNames.length) {
    warnings.push(`The data lack the set column "${absent[0]}", so there is no probability within sets.`);
  }
  const used = covariatesUsed(predictor).length;
  if (used > 0 && !options.covariates)
    throw new InputError(
      `This model uses ${plural(used, 'long sparse covariate')}. Give their entries with --covariates.`,
    );
  return {
    terms: predictor.terms.map(({ kind, column }) =>
      kind === 'covariate' ? column : index.require(column, 'the model').name,
    ),
    keep: selectFields(index, options.keep ?? [], '--keep').map((field) => field.name),
    set: absent.length > 0 ? [] : setNames.map((name) => index.require(name, 'the model').name),
  };
}

async function openBatches(job: Job): Promise<AsyncIterable<Batch>> {
  const { source, wanted, predictor, options, warnings } = job;
  const keys = job.curves?.columns ?? wanted.set;
  const own = wanted.terms.filter((_, k) => predictor.terms[k].kind !== 'covariate');
  const columns = [...new Set([...own, ...keys, ...wanted.keep])];
  const ids = covariatesUsed(predictor);
  if (ids.length === 0) return source.batches(columns);
  const clash = ids.find((id) => columns.includes(id));
  if (clash) throw new InputError(`Column "${clash}" has the name of one of the model's covariates. Rename it.`);
  const rehearse = async (batch: Batch): Promise<void> => {
    for (const [k, { kind }] of predictor.terms.entries())
      if (kind !== 'covariate') await (kind === 'text' ? batch.text(wanted.terms[k]) : batch.numbers(wanted.terms[k]));
    for (const name of keys) await batch.exact(name);
    for await (const _ of job.kept.read(batch));
  };
  const { withCovariates } = await import('./with-covariates.js');
  return withCovariates(source, { covariates: options.covariates as Data, ids, columns, rehearse, warnings }, options);
}

async function* predictHere(job: Job): AsyncIterable<[Batch, Float64Array[]]> {
  for await (const batch of await openBatches(job))
    if (batch.rows > 0) yield [batch, await predictBatch(job.predictor, job.wanted.terms, batch)];
}

/** Each batch with its η. */
async function* predict(job: Job): AsyncIterable<[Batch, Float64Array[]]> {
  const { source, wanted, options } = job;
  for await (const [batch, eta] of job.fromWorkers ?? predictHere(job)) {
    // A batch's kept columns are all in memory at once, beside earlier copies that wait to be collected.
    if (24 * batch.rows * (wanted.keep.length - 8) > job.spareBytes) {
      throw new InputError(`--keep names ${plural(wanted.keep.length, 'column')}. Keep fewer, or raise --memory.`);
    }
    if (16 * batch.rows * ((job.curves?.fields.length ?? 0) - 8) > job.spareBytes)
      throw new InputError('There are too many --times for the memory budget. Give fewer, or raise --memory.');
    yield [batch, eta];
    job.rows += batch.rows;
    options.onProgress?.({ stage: 'score', done: job.rows, total: source.estimatedRows });
    await checkpoint(options.signal);
  }
}

async function scoreRows(job: Job): Promise<void> {
  for await (const [batch, eta] of predict(job)) {
    const kept: Column[] = [];
    for await (const column of job.kept.read(batch)) kept.push(copyColumn(column));
    const curves = (await job.curves?.compute(batch, eta[0])) ?? [];
    await (await job.sink()).write([...kept, ...job.scores.compute(eta), ...curves]);
  }
}

/** A set's last row may be the input's last, so nothing can be written until all has been read. */
async function scoreSets(job: Job, scratch: ScratchFolder): Promise<void> {
  const { wanted, options } = job;
  const spill = new RecordSpill(scratch, job.spareBytes / 3, options.signal);
  try {
    const softmax = new SetSoftmax(spill);
    const held = new HeldBatches(spill, 1 + wanted.keep.length);
    for await (const [batch, [eta]] of predict(job)) {
      const keys: Column[] = [];
      for (const name of wanted.set) keys.push(copyColumn(await batch.exact(name)));
      softmax.add(keys, eta);
      held.add({ type: 'dense', values: eta });
      for await (const column of job.kept.read(batch)) held.add(column);
      // A bad --out should not wait for the whole input.
      await job.sink();
    }
    const fillProbabilities = await softmax.finish();
    let done = 0;
    for (const [first, ...kept] of held) {
      const eta = (first as DenseColumn).values as Float64Array;
      const probabilities = new Float64Array(eta.length);
      fillProbabilities(probabilities);
      await (await job.sink()).write([...kept, ...job.scores.compute([eta], probabilities)]);
      done += eta.length;
      options.onProgress?.({ stage: 'write', done, total: job.rows });
      await checkpoint(options.signal);
    }
    const { rowsWithoutKey } = softmax;
    if (rowsWithoutKey > 0) job.warnings.push(`${plural(rowsWithoutKey, 'row')} with no set key got no probability.`);
  } finally {
    spill.close();
    scratch.remove();
  }
}

function refuseToReplaceInput(data: Data, out: string): void {
  const identity = (path: unknown): string | undefined => {
    try {
      const stats = statSync(path as string, { bigint: true });
      return stats.isFile() ? `${stats.dev}-${stats.ino}` : undefined;
    } catch {
      return undefined;
    }
  };
  const written = identity(out);
  const inputs: unknown[] = Array.isArray(data) ? data : [data];
  if (written && inputs.some((input) => typeof input === 'string' && identity(input) === written)) {
    throw new InputError(`--out ${out} is also an input, and would be lost. Name another file.`);
  }
}

/** Writes one row of scores for each row of `data`, in order. The output appears whole or not at all. */
export async function score(data: Data, given: ScoreOptions): Promise<ScoreSummary> {
  const options = checkOptions(scoreOptions, given);
  const memory = parseByteSize(options.memory, '--memory');
  if (memory < LEAST_MEMORY) throw new InputError(`--memory must be at least ${LEAST_MEMORY / MB}MB to score.`);
  if (options.training && !options.times) throw new InputError('--training is needed only with --times.');
  options.signal?.throwIfAborted();
  for (const input of [data, options.covariates ?? [], options.training ?? [], options.trainingCovariates ?? []])
    refuseToReplaceInput(input, options.out);
  const scratch = new ScratchFolder(options.cacheDir);
  const scorer = await openScorer(options);
  const { path, fit, predictor } = scorer;
  const cluster = usesCluster(options) ? await import('../cluster/score-on-workers.js') : undefined;
  cluster?.requireSpreadable(data, scorer, options);
  const source = await openData(data, scorer, options);
  let opened: Sink | undefined;
  try {
    const warnings: string[] = [];
    const index = new FieldIndex(source.fields);
    const wanted = findColumns(index, scorer, options, warnings);
    const probability = path.family.name === 'clogit' ? wanted.set.length > 0 : options.probability;
    const scores = await scoreColumns(path, fit.thresholds, { ...options, probability });
    const curves = options.times && (await SurvivalCurves.open(scorer, index, options));
    const fields = [...scores.fields, ...(curves?.fields ?? [])];
    requireNoClash(wanted.keep, fields);
    const keptFields = wanted.keep.map((name) => index.require(name, '--keep'));
    const keys = path.roles.set.flatMap((name) => index.find(name)?.name ?? []);
    const kept = new KeptColumns(keptFields, keys);
    const sink = async (): Promise<Sink> => {
      opened ??= await openSink(options.out, [...kept.fields, ...fields], { format: options.outFormat });
      return opened;
    };
    const spareBytes = memory - BASE_BYTES;
    const job: Job = { source, wanted, predictor, scores, curves, kept, sink, options, spareBytes, warnings, rows: 0 };
    const carried = [...(curves?.columns ?? wanted.set), ...wanted.keep];
    job.fromWorkers = cluster?.scoreOnWorkers(
      { data, source, scorer, terms: wanted.terms, carried, warnings },
      readingOf(scorer, options),
    );
    await (wanted.set.length > 0 ? scoreSets(job, scratch) : scoreRows(job));
    options.signal?.throwIfAborted();
    await (await sink()).finish();
    return {
      rows: job.rows,
      rowsUnscored: predictor.rowsMissing + predictor.rowsUnseen,
      lambda: fit.lambda,
      gamma: fit.gamma,
      columns: [...wanted.keep, ...fields.map((field) => field.name)],
      warnings: [...source.warnings, ...scoringWarnings(scorer), ...(curves?.warnings ?? []), ...warnings],
    };
  } catch (error) {
    await opened?.abort();
    throw error;
  } finally {
    await source.close();
  }
}
