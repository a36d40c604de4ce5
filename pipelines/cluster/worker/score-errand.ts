import { serialize } from 'node:v8';
import * as z from 'zod/mini';
import { InputError } from '../../../src/errors.js';
import { LinearPredictor } from '../../../src/prediction/linear-predictor.js';
import { predictBatch } from '../../../src/prediction/predict-batch.js';
import { fileNames } from '../messages.js';
import { batchesOf, type Piece } from '../pieces.js';
import { count } from '../request-schemas.js';
import type { ScoredBatch, ScoredPiece, ScoreJob, Stored } from '../score-on-workers.js';
import { type Desk, type Errand, locationsOfPieces } from './errand.js';
import { piece, table } from './schemas.js';

interface Input {
  piece: Piece;
  number: number;
}

/** The driver may never ask for the column as numbers, so a value that is none is no fault yet. */
function deferFault(error: unknown): Stored {
  if (error instanceof InputError) return { fault: error.message };
  throw error;
}

async function scorePiece({ crew, signal }: Desk, job: ScoreJob, input: Input): Promise<ScoredPiece> {
  const { files } = crew.workspace;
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
  const columns = [...new Set([...job.terms, ...job.carried.map(({ name }) => name)])];
  const batches: ScoredBatch[] = [];
  const warnings: string[] = [];
  for await (const batch of batchesOf(input.piece, job.table, columns, warnings, signal)) {
    const eta = store(await predictBatch(predictor, job.terms, batch));
    const scored: ScoredBatch = { rows: batch.rows, place: batch.locate(0), eta, exact: new Map(), numbers: new Map() };
    for (const { name, kind } of job.carried) {
      const column = await batch.exact(name);
      scored.exact.set(name, store(column));
      if (column.type === 'text' && (kind === 'integer' || kind === 'number'))
        scored.numbers.set(name, await batch.numbers(name).then(store, deferFault));
    }
    batches.push(scored);
    await crew.breathe();
  }
  const { rowsMissing, rowsUnseen, firstUnseen } = predictor;
  return { batches, warnings, rowsMissing, rowsUnseen, firstUnseen };
}

export const scoreErrand: Errand<ScoreJob, Input> = {
  job: () =>
    z.strictObject({
      table,
      path: z.strictObject({
        coding: z.array(z.looseObject({ kind: z.string() })),
        classes: z.optional(z.array(z.string())),
        roles: z.looseObject({}),
      }),
      coefficients: z.looseObject({ indices: z.instanceof(Int32Array), values: z.instanceof(Float64Array) }),
      terms: z.array(z.string()),
      carried: z.array(z.object({ name: z.string(), kind: z.string() })),
    }),
  input: z.strictObject({ piece, number: count }),
  locations: locationsOfPieces,
  async run(desk, job, inputs): Promise<ScoredPiece[]> {
    const results: ScoredPiece[] = [];
    for (const input of inputs) results.push(await scorePiece(desk, job, input));
    return results;
  },
};
