import { plural } from '../../../src/system/plural.js';
import { worker } from '../../jobs/worker/worker.js';
import { type WorkerOptions, workerOptions } from '../../runtime/options/cluster-options.js';
import type { CommandSpec, Outcome } from '../command.js';
import { printable } from '../terminal-text.js';

export const command: CommandSpec = {
  options: workerOptions,
  async run(_operands: string[], { onProgress, ...options }: WorkerOptions): Promise<Outcome> {
    // A worker has no end to make progress towards, so it keeps a log instead.
    const onLog = onProgress && ((line: string): void => void process.stderr.write(`${printable(line)}\n`));
    const result = await worker({ ...options, onLog });
    return { result, warnings: [], summary: [`Did ${plural(result.tasks, 'task')} in ${plural(result.runs, 'run')}.`] };
  },
};
