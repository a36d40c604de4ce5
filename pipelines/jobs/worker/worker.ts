import type { WorkerSummary } from '../../runtime/cluster/worker/worker.js';
import type { WorkerOptions } from '../../runtime/options/cluster-options.js';

/** Does the tasks of every driver at a Redis. It resolves, with what it has done, once `signal` aborts. */
export async function worker(options: WorkerOptions): Promise<WorkerSummary> {
  return (await import('../../runtime/cluster/worker/worker.js')).serve(options);
}
