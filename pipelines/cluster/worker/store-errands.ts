import * as z from 'zod/mini';
import { columnsRead, type Layout } from '../../../src/design/layout.js';
import type { TaskInput, TaskName, TaskShared } from '../../../src/store/build/tasks.js';
import { writeRunPart } from '../../../src/store/build/write-run.js';
import type { PieceCount, PieceRuns } from '../cluster-runner.js';
import { Mirror } from '../mirror.js';
import { batchesOf, type FileTable, type Piece } from '../pieces.js';
import { count } from '../request-schemas.js';
import { type Errand, locationsOfPieces, locationsOfSplits, spanOf } from './errand.js';
import { chunks, piece, runs, split, table, workingFile } from './schemas.js';

type StoreErrand<Name extends TaskName> = Errand<TaskShared<Name>, TaskInput<Name>>;

/** Whatever a driver asks, all goes to files. */
const onDisk = z.pipe(
  z.boolean(),
  z.transform(() => false),
);

function onThreads<Name extends TaskName>(name: Name): StoreErrand<Name>['run'] {
  return async ({ crew }, job, inputs) => {
    const results: unknown[] = [];
    await crew.runTasks(name, job, inputs, (result, index) => {
      results[index] = result;
    });
    return results;
  };
}

const STORE_TASKS: { [Name in TaskName]: StoreErrand<Name> } = {
  read: {
    job: (layout) => layout,
    input: z.looseObject({ split, file: workingFile, inMemory: onDisk }),
    locations: (_, inputs) => locationsOfSplits(inputs.map((input) => input.split)),
    run: onThreads('read'),
  },
  entries: {
    job: () => z.looseObject({ columns: z.array(z.string()), bucketBits: count }),
    input: z.strictObject({ splits: z.array(split), file: workingFile }),
    locations: (_, inputs) => locationsOfSplits(inputs.flatMap((input) => input.splits)),
    run: onThreads('entries'),
  },
  place: {
    job: (layout) => z.strictObject({ layout, runs, partitionBits: count, bucketBits: count }),
    input: count,
    fetch: ({ shared, local }, job, inputs) =>
      new Mirror(shared, local).runs(job.runs, (part) => [part.roles, part.missing], job.partitionBits, spanOf(inputs)),
    run: onThreads('place'),
  },
  join: {
    job: () => z.looseObject({ places: chunks, entries: chunks, partitions: count }),
    input: count,
    fetch: ({ shared, local }, job, inputs) =>
      new Mirror(shared, local).chunks([...job.places, ...job.entries], 4, spanOf(inputs)),
    run: onThreads('join'),
  },
  group: {
    job: (layout) =>
      z.looseObject({
        layout,
        runs,
        partitionBits: count,
        covariates: z.optional(z.looseObject({ chunks })),
        inMemory: onDisk,
      }),
    input: count,
    async fetch({ shared, local }, job, inputs): Promise<void> {
      const mirror = new Mirror(shared, local);
      await mirror.runs(
        job.runs,
        (part) => [part.roles, part.features, part.missing],
        job.partitionBits,
        spanOf(inputs),
      );
      await mirror.chunks(job.covariates?.chunks ?? [], 2, spanOf(inputs));
    },
    run: onThreads('group'),
  },
};

interface PieceJob {
  layout: Layout;
  table?: FileTable;
}

const countRows: Errand<PieceJob, { piece: Piece }> = {
  job: (layout) => z.strictObject({ layout, table }),
  input: z.strictObject({ piece }),
  locations: locationsOfPieces,
  async run({ crew, signal }, job, inputs): Promise<PieceCount[]> {
    const counts = inputs.map(() => ({ rows: 0, batches: 0 }));
    for (const [k, input] of inputs.entries()) {
      for await (const batch of batchesOf(input.piece, job.table, columnsRead(job.layout), [], signal)) {
        counts[k].rows += batch.rows;
        counts[k].batches++;
        await crew.breathe();
      }
    }
    return counts;
  },
};

const writeRuns: Errand<PieceJob & { partitionBits: number }, { piece: Piece; number: number; firstRow: number }> = {
  job: (layout) => z.strictObject({ layout, table, partitionBits: count }),
  input: z.strictObject({ piece, number: count, firstRow: count }),
  locations: locationsOfPieces,
  async run({ crew, signal }, job, inputs): Promise<PieceRuns[]> {
    const { layout, partitionBits } = job;
    const results = inputs.map((): PieceRuns => ({ parts: [], warnings: [] }));
    for (const [k, input] of inputs.entries()) {
      const { parts, warnings } = results[k];
      let { firstRow } = input;
      for await (const batch of batchesOf(input.piece, job.table, columnsRead(layout), warnings, signal)) {
        const file = `run-${input.number}-${parts.length}`;
        const task = { file, firstRow, partitionBits, from: 0, to: layout.inputs.length, inMemory: false };
        parts.push(await writeRunPart(crew.workspace, layout, batch, task));
        firstRow += batch.rows;
        await crew.breathe();
      }
    }
    return results;
  },
};

export const STORE_ERRANDS = { ...STORE_TASKS, count: countRows, runs: writeRuns };
