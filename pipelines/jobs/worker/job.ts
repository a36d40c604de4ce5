import { plural } from '../../../src/system/plural.js';
import type { WorkerSummary } from '../../runtime/cluster/worker/worker.js';
import { type WorkerOptions, workerOptions } from '../../runtime/options/cluster-options.js';
import type { Job } from '../common/job.js';
import { worker } from './worker.js';

export const job: Job<WorkerSummary> = {
  options: workerOptions,
  run: (_operands: string[], options: WorkerOptions) => worker(options),
  summarize: (result) => ({
    result,
    warnings: [],
    summary: [`Did ${plural(result.tasks, 'task')} in ${plural(result.runs, 'run')}.`],
  }),
};
