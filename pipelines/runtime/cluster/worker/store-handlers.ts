import * as z from 'zod/mini';
import { chunksOf } from '../../../../src/covariates/entry-columns.js';
import type { TaskInput, TaskName, TaskShared } from '../../../../src/ingest/tasks.js';
import { Mirror } from '../mirror.js';
import { count } from '../request-schemas.js';
import { chunks, entryJob, joinedParts, runs, split, workingFile } from './schemas.js';
import { locationsOfSplits, spanOf, type TaskHandler } from './task-handler.js';

type StoreHandler<Name extends TaskName> = TaskHandler<TaskShared<Name>, TaskInput<Name>>;

/** Turns `inMemory` off: only files can be handed to other workers. */
const onDisk = z.pipe(
  z.boolean(),
  z.transform(() => false),
);

function onThreads<Name extends TaskName>(name: Name): StoreHandler<Name>['run'] {
  return async ({ pool }, job, inputs) => {
    const results: unknown[] = [];
    await pool.runTasks(name, job, inputs, (result, index) => {
      results[index] = result;
    });
    return results;
  };
}

/** What the tasks that group a partition's rows have in common. */
const ON_PARTITIONS: Omit<StoreHandler<'group'>, 'run'> = {
  job: (layout) =>
    z.looseObject({
      layout,
      runs,
      partitionBits: count,
      covariates: z.optional(z.looseObject({ parts: joinedParts })),
      inMemory: onDisk,
    }),
  input: count,
  async fetch({ shared, local }, job, inputs): Promise<void> {
    const mirror = new Mirror(shared, local);
    await mirror.runs(job.runs, (part) => [part.roles, part.features, part.missing], job.partitionBits, spanOf(inputs));
    await mirror.chunks(chunksOf(job.covariates), spanOf(inputs));
  },
};

/** A broadcast join needs memory that all its tasks share. */
export const STORE_HANDLERS: { [Name in Exclude<TaskName, 'broadcast'>]: StoreHandler<Name> } = {
  read: {
    job: (layout) => layout,
    input: z.looseObject({ split, file: workingFile, inMemory: onDisk }),
    locations: (_, inputs) => locationsOfSplits(inputs.map((input) => input.split)),
    run: onThreads('read'),
  },
  entries: {
    job: () => entryJob,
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
      new Mirror(shared, local).chunks([...job.places, ...job.entries], spanOf(inputs)),
    run: onThreads('join'),
  },
  survey: { ...ON_PARTITIONS, run: onThreads('survey') },
  group: { ...ON_PARTITIONS, run: onThreads('group') },
};
