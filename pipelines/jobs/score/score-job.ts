import type { Data, ReadOptions } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import type { LinearPredictor } from '../../../src/prediction/linear-predictor.js';
import { covariatesUsed } from '../../../src/prediction/linear-predictor.js';
import { predictBatch } from '../../../src/prediction/predict-batch.js';
import type { ScoreColumns } from '../../../src/prediction/score-columns.js';
import { checkpoint } from '../../../src/system/checkpoint.js';
import { plural } from '../../../src/system/plural.js';
import { readKey } from '../../../src/table/read-key.js';
import type { Batch, Sink, Source } from '../../../src/table/source.js';
import type { KeptColumns } from './kept-columns.js';
import type { Wanted } from './open-data.js';
import type { ScoreSettings } from './options.js';
import type { SurvivalCurves } from './survival-curves.js';

export interface ScoreJob {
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
  options: ScoreSettings & Pick<ReadOptions, 'readingVersion'>;
  spareBytes: number;
  warnings: string[];
  rows: number;
}

type PredictJob = Omit<ScoreJob, 'scores' | 'sink'>;

async function openBatches(job: PredictJob): Promise<AsyncIterable<Batch>> {
  const { source, wanted, predictor, options, warnings } = job;
  const keys = job.curves?.columns ?? wanted.set;
  const own = wanted.terms.filter((_, k) => predictor.terms[k].kind !== 'covariate');
  const columns = [...new Set([...own, ...keys, ...wanted.keep])];
  const ids = covariatesUsed(predictor);
  if (ids.length === 0) return source.batches(columns);
  const rehearse = async (batch: Batch): Promise<void> => {
    for (const [k, { kind }] of predictor.terms.entries())
      if (kind !== 'covariate') await (kind === 'text' ? batch.text(wanted.terms[k]) : batch.numbers(wanted.terms[k]));
    for (const name of keys) await readKey(batch, name, options.readingVersion);
    for await (const _ of job.kept.read(batch));
  };
  const { withCovariates } = await import('./with-covariates.js');
  return withCovariates(
    source,
    { covariates: options.covariates as Data, ids, textIds: predictor.textIds, columns, rehearse, warnings },
    options,
  );
}

async function* predictHere(job: PredictJob): AsyncIterable<[Batch, Float64Array[]]> {
  for await (const batch of await openBatches(job))
    if (batch.rows > 0) yield [batch, await predictBatch(job.predictor, job.wanted.terms, batch)];
}

/** Each batch with its η. */
export async function* predict(job: PredictJob): AsyncIterable<[Batch, Float64Array[]]> {
  const { source, wanted, options } = job;
  for await (const [batch, eta] of job.fromWorkers ?? predictHere(job)) {
    // A batch's kept columns are all in memory at once, beside earlier copies that wait to be collected.
    if (24 * batch.rows * (wanted.keep.length - 8) > job.spareBytes) {
      throw new InputError(`--keep names ${plural(wanted.keep.length, 'column')}. Keep fewer, or raise --memory.`);
    }
    if (16 * batch.rows * ((job.curves?.fields.length ?? 0) - 8) > job.spareBytes)
      throw new InputError('There are too many --times for the memory budget. Give fewer, or raise --memory.');
    if (wanted.unlessEmpty && !eta[0].every(Number.isNaN)) throw wanted.unlessEmpty;
    yield [batch, eta];
    job.rows += batch.rows;
    options.onProgress?.({ stage: 'score', done: job.rows, total: source.estimatedRows });
    await checkpoint(options.signal);
  }
}
