import * as z from 'zod/mini';
import { type EntryJob, EntryWriter } from '../../../../src/covariates/read-entries.js';
import { columnsRead, type Layout } from '../../../../src/design/layout.js';
import { idsOfBatch, placeBatch, placeWriter } from '../../../../src/ingest/batch-join.js';
import { writeRunPart } from '../../../../src/ingest/write-run.js';
import { resetScratch } from '../../../../src/workspace/task-scratch.js';
import type { PieceEntries, PieceRuns } from '../cluster-runner.js';
import { digestOfIds, type PlacedPiece, type PlacingJob } from '../join-on-workers.js';
import { batchesOf, type FileTable, type Piece, type PieceCount } from '../pieces.js';
import { count } from '../request-schemas.js';
import { entryJob, piece, table } from './schemas.js';
import { locationsOfPieces, type TaskHandler } from './task-handler.js';

// Handlers that read pieces of the user's data from start to end, on one thread.

interface Numbered {
  piece: Piece;
  number: number;
}

const columns = z.array(z.string());

const countRows: TaskHandler<{ columns: string[]; table?: FileTable }, { piece: Piece }> = {
  job: () => z.strictObject({ columns, table }),
  input: z.strictObject({ piece }),
  locations: locationsOfPieces,
  async run({ pool, signal }, job, inputs): Promise<PieceCount[]> {
    const counts = inputs.map(() => ({ rows: 0, batches: 0 }));
    for (const [k, input] of inputs.entries()) {
      for await (const batch of batchesOf(input.piece, job.table, job.columns, [], signal)) {
        counts[k].rows += batch.rows;
        counts[k].batches++;
        await pool.yieldTurn();
      }
    }
    return counts;
  },
};

const writeRuns: TaskHandler<
  { layout: Layout; table?: FileTable; partitionBits: number },
  Numbered & { firstRow: number }
> = {
  job: (layout) => z.strictObject({ layout, table, partitionBits: count }),
  input: z.strictObject({ piece, number: count, firstRow: count }),
  locations: locationsOfPieces,
  async run({ pool, signal }, job, inputs): Promise<PieceRuns[]> {
    const { layout, partitionBits } = job;
    const results = inputs.map((): PieceRuns => ({ parts: [], warnings: [] }));
    for (const [k, input] of inputs.entries()) {
      const { parts, warnings } = results[k];
      let { firstRow } = input;
      for await (const batch of batchesOf(input.piece, job.table, columnsRead(layout), warnings, signal)) {
        const file = `run-${input.number}-${parts.length}`;
        const task = { file, firstRow, partitionBits, from: 0, to: layout.inputs.length, inMemory: false };
        parts.push(await writeRunPart(pool.workspace, layout, batch, task));
        firstRow += batch.rows;
        await pool.yieldTurn();
      }
    }
    return results;
  },
};

const writeEntries: TaskHandler<{ job: EntryJob; table?: FileTable }, Numbered> = {
  job: () => z.strictObject({ job: entryJob, table }),
  input: z.strictObject({ piece, number: count }),
  locations: locationsOfPieces,
  async run({ pool, signal }, { job, table: files }, inputs): Promise<PieceEntries[]> {
    const results: PieceEntries[] = [];
    for (const input of inputs) {
      const writer = new EntryWriter(resetScratch(pool.workspace), job, `entries-${input.number}`);
      const warnings: string[] = [];
      let entries = 0;
      for await (const batch of batchesOf(input.piece, files, job.columns, warnings, signal)) {
        await writer.add(batch);
        entries += batch.rows;
        await pool.yieldTurn();
      }
      results.push({ ...writer.finish(), entries, warnings });
    }
    return results;
  },
};

const writePlaces: TaskHandler<PlacingJob, Numbered & { firstBatch: number }> = {
  job: () => z.strictObject({ table, columns, rowId: z.string(), bucketBits: count }),
  input: z.strictObject({ piece, number: count, firstBatch: count }),
  locations: locationsOfPieces,
  async run({ pool, signal }, job, inputs): Promise<PlacedPiece[]> {
    const writer = placeWriter(pool.workspace, `places-${inputs[0].number}`, job.bucketBits);
    const results = inputs.map((): PlacedPiece => ({ places: [], digests: [] }));
    for (const [k, input] of inputs.entries()) {
      const { digests } = results[k];
      for await (const batch of batchesOf(input.piece, job.table, job.columns, [], signal)) {
        const ids = await idsOfBatch(batch, job.rowId);
        placeBatch(writer, job.bucketBits, ids, input.firstBatch + digests.length);
        digests.push(digestOfIds(ids));
        await pool.yieldTurn();
      }
    }
    results[0].places = writer.finish();
    return results;
  },
};

export const PIECE_HANDLERS = { count: countRows, runs: writeRuns, entryFiles: writeEntries, places: writePlaces };
