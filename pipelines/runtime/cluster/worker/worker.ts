import { resolve } from 'node:path';
import { fileError } from '../../../../connectors/bytes/file-error.js';
import { displayName, schemeOf } from '../../../../connectors/bytes/location.js';
import { Connection } from '../../../../connectors/redis/connection.js';
import { serveRuns } from '../../../../connectors/redis/serve-runs.js';
import { MB, parseByteSize } from '../../../../src/system/byte-size.js';
import { makeFolder } from '../../../../src/system/make-folder.js';
import { MIN_MEMORY, planMemory } from '../../../../src/workspace/memory-plan.js';
import { type WorkerOptions, workerOptions } from '../../options/cluster-options.js';
import { checkOptions } from '../../options/options.js';
import { digestOfFile, type Offer, thisRelease } from '../messages.js';
import { MARKER_FILE } from '../run-folder.js';
import { Roots } from './roots.js';
import { checked, offerSchema } from './schemas.js';
import { WorkerResources } from './worker-resources.js';
import { type WorkerContext, WorkerSession } from './worker-session.js';

/** Memory set aside for BullMQ, ioredis and messages in transit. */
const QUEUE_BYTES = 50 * MB;

export interface WorkerSummary {
  runs: number;
  tasks: number;
}

function modulesByDigest(paths: readonly string[]): Map<string, string> {
  const modules = new Map<string, string>();
  for (const path of paths) {
    try {
      modules.set(digestOfFile(path), resolve(path));
    } catch (error) {
      throw fileError(error, 'read', `--family ${path}`);
    }
  }
  return modules;
}

/** Accepts a driver's offer, or throws an error whose message completes "Worker NAME …". */
async function join(
  worker: WorkerContext,
  modules: Map<string, string>,
  release: string,
  given: unknown,
  run: string,
): Promise<WorkerSession> {
  const theirs = String((given as Partial<Offer> | undefined)?.release);
  if (theirs !== release)
    throw new Error(`runs version ${release}, and the driver ${theirs}. Install the same on both.`);
  const { folder, family } = checked<Offer>(offerSchema, given);
  const parent = displayName(folder).replace(/[\\/][^\\/]*$/, '');
  if (schemeOf(folder) === 'http' || !(await worker.roots.covers(folder)))
    throw new Error(`may not reach ${parent}. Add it to the worker's --root, or choose another --shared.`);
  if (family !== undefined && !modules.has(family))
    throw new Error("runs no code that a task names. Start it with --family and a copy of the family's module.");
  const session = new WorkerSession(worker, run, folder, modules.get(family ?? ''));
  await session.shared.get(MARKER_FILE).catch((error: Error) => {
    throw new Error(
      `does not see the driver's files in ${parent}. It must be the same place for both, and theirs to use. (${error.message})`,
    );
  });
  return session;
}

export async function serve(given: WorkerOptions): Promise<WorkerSummary> {
  const {
    redis,
    root,
    family = [],
    memory,
    threads,
    cacheDir,
    signal,
    onProgress,
    onLog,
  } = checkOptions(workerOptions, given);
  const budget = parseByteSize(memory, '--memory');
  const plan = planMemory(Math.max(budget - QUEUE_BYTES, Math.min(budget, MIN_MEMORY)), threads);
  // Now, rather than in some driver's first task.
  try {
    if (cacheDir !== undefined) makeFolder(cacheDir);
  } catch (error) {
    throw fileError(error, 'write', `--cache-dir ${cacheDir}`);
  }
  const roots = await Roots.of(root);
  const modules = modulesByDigest(family);
  const release = thisRelease();
  const log = (line: string): void => onLog?.(line);
  const summary: WorkerSummary = { runs: 0, tasks: 0 };
  let ended = 0;

  const connection = await Connection.open(redis, signal);
  const resources = new WorkerResources(plan, cacheDir);
  const worker: WorkerContext = {
    resources,
    roots,
    log,
    onTask(): void {
      summary.tasks++;
      onProgress?.({ stage: 'work', done: summary.tasks });
    },
    onEnd: async (): Promise<void> => (++ended === summary.runs ? resources.release() : undefined),
  };
  try {
    await serveRuns(connection, {
      threads: plan.threads,
      log,
      signal,
      async join(offer: unknown, run: string): Promise<WorkerSession> {
        const session = await join(worker, modules, release, offer, run);
        summary.runs++;
        return session;
      },
    });
    return summary;
  } finally {
    connection.close();
    await resources.close();
  }
}
