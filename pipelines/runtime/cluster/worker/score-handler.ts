import { serialize } from 'node:v8';
import * as z from 'zod/mini';
import { chunksOf } from '../../../../src/covariates/entry-columns.js';
import { InputError } from '../../../../src/errors.js';
import { BatchCovariates, idsOfBatch } from '../../../../src/ingest/batch-join.js';
import { covariateColumn } from '../../../../src/model/coding.js';
import { LinearPredictor } from '../../../../src/prediction/linear-predictor.js';
import { predictBatch } from '../../../../src/prediction/predict-batch.js';
import type { Batch } from '../../../../src/table/source.js';
import { digestOfIds, type JoinedPiece } from '../join-on-workers.js';
import { fileNames } from '../messages.js';
import { Mirror } from '../mirror.js';
import { batchesOf, dataChanged } from '../pieces.js';
import { count } from '../request-schemas.js';
import type { ScoredBatch, ScoredPiece, ScoreInput, ScoreJob, Stored } from '../score-on-workers.js';
import { joinedParts, piece, table } from './schemas.js';
import { locationsOfPieces, type TaskContext, type TaskHandler } from './task-handler.js';

/** Keeps the error of a value that is not of its column's kind, to be thrown only if the driver reads it as such. */
function deferFault(error: unknown): { fault: string } {
  if (error instanceof InputError) return { fault: error.message };
  throw error;
}

/** The batches of a piece, in which `numbers` also gives the covariates. */
async function* withJoined(
  { pool }: TaskContext,
  covariates: NonNullable<ScoreJob['covariates']>,
  { firstBatch, digests }: JoinedPiece,
  batches: AsyncIterable<Batch>,
): AsyncGenerator<Batch> {
  const columnOf = new Map(covariates.ids.map((id, column) => [covariateColumn(id), column]));
  let done = 0;
  for await (const batch of batches) {
    const ids = await idsOfBatch(batch, covariates.rowId);
    if (digestOfIds(ids) !== digests[done]) throw dataChanged();
    const entries = new BatchCovariates(pool, covariates, firstBatch + done++, ids);
    yield entries.beside(batch, columnOf);
    entries.close();
  }
  if (done < digests.length) throw dataChanged();
}

async function scorePiece(context: TaskContext, job: ScoreJob, input: ScoreInput): Promise<ScoredPiece> {
  const { pool, signal } = context;
  const { files } = pool.workspace;
  const file = fileNames.scores(input.number);
  let end = 0;
  const store = (value: unknown): Stored => {
    const bytes = serialize(value);
    files.write(file, bytes, end);
    end += bytes.length;
    return [end - bytes.length, end];
  };
  files.create(file);
  const predictor = new LinearPredictor(job.path, job.coefficients);
  const batches: ScoredBatch[] = [];
  const warnings: string[] = [];
  const own = batchesOf(input.piece, job.table, job.columns, warnings, signal);
  for await (const batch of job.covariates && input.joined
    ? withJoined(context, job.covariates, input.joined, own)
    : own) {
    const eta = store(await predictBatch(predictor, job.terms, batch));
    const scored: ScoredBatch = {
      rows: batch.rows,
      place: batch.locate(0),
      eta,
      exact: new Map(),
      written: new Map(),
      numbers: new Map(),
    };
    for (const { name, kind } of job.carried) {
      if (job.written.includes(name)) scored.written.set(name, store(await batch.exact(name, true)));
      // A column that goes out as written may never be needed in its type.
      const column = await batch.exact(name).catch(deferFault);
      scored.exact.set(name, 'fault' in column ? column : store(column));
      if ('fault' in column) continue;
      if (column.type === 'text' && (kind === 'integer' || kind === 'number'))
        scored.numbers.set(name, await batch.numbers(name).then(store, deferFault));
    }
    batches.push(scored);
    await pool.yieldTurn();
  }
  const { rowsMissing, rowsUnseen, rowsImputed, firstUnseen } = predictor;
  return { batches, warnings, rowsMissing, rowsUnseen, rowsImputed, firstUnseen };
}

export const scoreHandler: TaskHandler<ScoreJob, ScoreInput> = {
  job: () =>
    z.strictObject({
      table,
      columns: z.array(z.string()),
      covariates: z.optional(z.strictObject({ parts: joinedParts, ids: z.array(z.string()), rowId: z.string() })),
      path: z.strictObject({
        coding: z.array(z.looseObject({ kind: z.string() })),
        classes: z.optional(z.array(z.string())),
        roles: z.looseObject({}),
      }),
      coefficients: z.looseObject({ indices: z.instanceof(Int32Array), values: z.instanceof(Float64Array) }),
      terms: z.array(z.string()),
      carried: z.array(z.object({ name: z.string(), kind: z.string() })),
      written: z.array(z.string()),
    }),
  input: z.strictObject({
    piece,
    number: count,
    joined: z.optional(z.strictObject({ firstBatch: count, digests: z.array(z.string()) })),
  }),
  locations: locationsOfPieces,
  async fetch({ shared, local }, { covariates }, inputs): Promise<void> {
    const [first, last] = [inputs[0].joined, inputs[inputs.length - 1].joined];
    if (covariates && first && last)
      await new Mirror(shared, local).chunks(chunksOf(covariates), [
        first.firstBatch,
        last.firstBatch + last.digests.length,
      ]);
  },
  async run(context, job, inputs): Promise<ScoredPiece[]> {
    const results: ScoredPiece[] = [];
    for (const input of inputs) results.push(await scorePiece(context, job, input));
    return results;
  },
};
