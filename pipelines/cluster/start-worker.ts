import type { WorkerOptions } from './options.js';
import type { WorkerSummary } from './worker/worker.js';

/** Does the tasks of every driver at a Redis. It resolves, with what it has done, once `signal` aborts. */
export async function worker(options: WorkerOptions): Promise<WorkerSummary> {
  return (await import('./worker/worker.js')).serve(options);
}
