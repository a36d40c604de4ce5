import { openSink, outputFormat } from '../../../connectors/open-sink.js';
import type { Data } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import { scoreColumns } from '../../../src/prediction/score-columns.js';
import { MB, parseByteSize } from '../../../src/system/byte-size.js';
import { ScratchFolder } from '../../../src/system/scratch-folder.js';
import { FieldIndex } from '../../../src/table/find-field.js';
import type { Sink } from '../../../src/table/source.js';
import { usesCluster } from '../../runtime/options/cluster-options.js';
import { checkOptions } from '../../runtime/options/options.js';
import { protectInputs } from '../../runtime/result/protect-inputs.js';
import { KeptColumns } from './kept-columns.js';
import { findColumns, openData, readingOf } from './open-data.js';
import { type ScoreOptions, scoreOptions } from './options.js';
import type { ScoreJob } from './score-job.js';
import { openScorer, requireNoClash, scoringWarnings } from './scorer.js';
import { SurvivalCurves } from './survival-curves.js';
import { scoreRows, scoreSets } from './write-scores.js';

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

/** Node itself, a reader, a writer and their garbage. */
const BASE_BYTES = 240 * MB;
const LEAST_MEMORY = 256 * MB;

/** Writes one row of scores for each row of `data`, in order. The output appears whole or not at all. */
export async function score(data: Data, given: ScoreOptions): Promise<ScoreSummary> {
  const options = checkOptions(scoreOptions, given);
  const memory = parseByteSize(options.memory, '--memory');
  if (memory < LEAST_MEMORY) throw new InputError(`--memory must be at least ${LEAST_MEMORY / MB}MB to score.`);
  if (options.training && !options.times) throw new InputError('--training is needed only with --times.');
  options.signal?.throwIfAborted();
  await protectInputs(
    options.out,
    [data, options.covariates, options.training, options.trainingCovariates],
    options.model,
  );
  const scratch = new ScratchFolder(options.cacheDir);
  const scorer = await openScorer(options);
  const { path, fit, predictor } = scorer;
  const cluster = usesCluster(options) ? await import('../../runtime/cluster/score-on-workers.js') : undefined;
  const source = await openData(data, scorer, options);
  let opened: Sink | undefined;
  try {
    const warnings: string[] = [];
    const index = new FieldIndex(source.fields);
    const wanted = findColumns(index, scorer, options, warnings);
    const probability = scorer.family.conditional ? wanted.set.length > 0 : options.probability;
    const scores = await scoreColumns(path, fit, { ...options, probability });
    const curves = options.times && (await SurvivalCurves.open(scorer, index, options));
    const fields = [...scores.fields, ...(curves?.fields ?? [])];
    requireNoClash(wanted.keep, fields);
    const keptFields = wanted.keep.map((name) => index.require(name, '--keep'));
    const keys = path.roles.set.flatMap((name) => index.find(name)?.name ?? []);
    const kept = new KeptColumns(keptFields, keys, outputFormat(options.out, options.outFormat));
    const sink = async (): Promise<Sink> => {
      opened ??= await openSink(options.out, [...kept.fields, ...fields], { format: options.outFormat });
      return opened;
    };
    const spareBytes = memory - BASE_BYTES;
    const job: ScoreJob = {
      source,
      wanted,
      predictor,
      scores,
      curves,
      kept,
      sink,
      options: readingOf(scorer, options),
      spareBytes,
      warnings,
      rows: 0,
    };
    const carried = [...(curves?.columns ?? wanted.set), ...wanted.keep];
    job.fromWorkers = await cluster?.scoreOnWorkers(
      { data, source, scorer, terms: wanted.terms, carried, written: kept.readAsWritten, warnings },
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
      warnings: [
        ...source.warnings,
        ...scoringWarnings(scorer),
        ...(scores.warnings?.() ?? []),
        ...(curves?.warnings ?? []),
        ...warnings,
      ],
    };
  } catch (error) {
    await opened?.abort();
    throw error;
  } finally {
    await source.close();
  }
}
