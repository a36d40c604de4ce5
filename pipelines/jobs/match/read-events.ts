import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { type Data, openSource } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import { type Budget, sharedInts } from '../../../src/matching/budget.js';
import { errorFrom } from '../../../src/passes/threads/messages.js';
import { MB } from '../../../src/system/byte-size.js';
import { checkpoint } from '../../../src/system/checkpoint.js';
import type { Source, Split } from '../../../src/table/source.js';
import { sideOptions } from '../../runtime/sources/covariates.js';
import { type EventColumns, findEventColumns } from './columns.js';
import type { MatchSettings } from './options.js';
import {
  type EventJob,
  EventScanner,
  namesOf,
  type ScannedEvents,
  type Share,
  type ShareResult,
  scanShare,
} from './scan-events.js';

/** A thread's heap, reader and buffers. */
const THREAD_BYTES = 80 * MB;
/** Fewer are read before a thread has started. */
const EVENTS_PER_THREAD = 500_000;

export interface OpenEvents {
  source: Source;
  columns: EventColumns;
}

/** Codes are read as text, so that a text file's 007 and 250.10 stay as they are. The caller closes the source. */
export async function openEvents(data: Data, settings: MatchSettings): Promise<OpenEvents> {
  let source: Source | undefined;
  try {
    source = await openSource(data, { ...sideOptions(settings), categorical: [settings.eventCode as string] });
    return { source, columns: findEventColumns(source.fields, settings) };
  } catch (error) {
    await source?.close();
    if (!(error instanceof InputError)) throw error;
    const message = error.message.replace('The data have no', 'The events have no');
    throw new InputError(message.replace('which --categorical', 'which --event-code'), { cause: error });
  }
}

function startThread(share: Share): { worker: Worker; result: Promise<ShareResult> } {
  const worker = new Worker(createRequire(import.meta.url).resolve('#thread'), {
    workerData: share,
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: 12 },
  });
  const result = new Promise<ShareResult>((resolve) => {
    const fail = (message: string): void => resolve({ failure: { message, inputFault: false }, split: Infinity });
    worker.once('message', resolve);
    worker.once('error', ({ message }: Error) => fail(`A worker thread died: ${message}`));
    worker.once('exit', (status) => fail(`A worker thread ended early, with status ${status}.`));
  });
  return { worker, result };
}

async function scanSplits(
  splits: Split[],
  events: EventJob,
  budget: Budget,
  { threads = availableParallelism(), signal, onProgress }: MatchSettings,
  meanwhile: () => Promise<void>,
): Promise<ScannedEvents[]> {
  const firstRows = [0];
  for (const [k, { rows }] of splits.entries()) firstRows.push(firstRows[k] + rows);
  const total = firstRows[splits.length];
  const helpers = Math.min(threads - 1, splits.length - 1, total / EVENTS_PER_THREAD, budget.left / THREAD_BYTES);
  const share = { events, splits, next: sharedInts(1), thread: 0 };
  const started = Array.from({ length: helpers }, (_, k) => startThread({ ...share, thread: k + 1 }));
  try {
    await meanwhile();
    const own = await scanShare(share, signal, (k) => onProgress?.({ stage: 'events', done: firstRows[k], total }));
    signal?.throwIfAborted();
    const results = [own, ...(await Promise.all(started.map(({ result }) => result)))];
    const [first] = results.filter((result) => 'failure' in result).sort((a, b) => a.split - b.split);
    if (first) throw errorFrom(first.failure);
    return results as ScannedEvents[];
  } finally {
    await Promise.all(started.map(({ worker }) => worker.terminate()));
  }
}

/**
 * Reads the events once: on several threads where they can be split, and the budget has room. This thread first does
 * `meanwhile`, while the others have begun.
 */
export async function readEvents(
  source: Source,
  job: EventJob,
  budget: Budget,
  settings: MatchSettings,
  meanwhile: () => Promise<void>,
): Promise<ScannedEvents[]> {
  const splits = await source.splits?.();
  if (splits) return scanSplits(splits, job, budget, settings, meanwhile);
  await meanwhile();
  const scanner = new EventScanner(job, 0);
  try {
    let done = 0;
    for await (const batch of source.batches(namesOf(job.columns))) {
      await scanner.add(batch);
      done += batch.rows;
      settings.onProgress?.({ stage: 'events', done, total: source.estimatedRows });
      await checkpoint(settings.signal);
    }
    return [scanner.finish()];
  } finally {
    scanner.close();
  }
}
