import { setImmediate } from 'node:timers/promises';
import { InputError } from '../../src/errors.js';
import { printable } from '../../src/system/printable.js';
import { type Fields, type Job, takesData } from '../jobs/common/job.js';
import { declarationOf } from '../runtime/options/options.js';
import { progressDisplay } from './progress-display.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** A job that waits on a silent pipe or server may never see its signal. */
const GRACE_MILLISECONDS = 3000;

function print(stream: NodeJS.WriteStream, lines: readonly string[]): Promise<void> {
  const text = lines.map((line) => `${printable(line)}\n`).join('');
  return new Promise((resolve, reject) => {
    if (text === '') resolve();
    else stream.write(text, (error) => (error && stream === process.stdout ? reject(error) : resolve()));
  });
}

/** Prints an error, and returns the exit status. */
export async function reportError(error: unknown, debug: boolean): Promise<number> {
  const { code, message = String(error) } = Object(error) as Partial<NodeJS.ErrnoException>;
  const isInput = error instanceof InputError;
  const isFull = code === 'ENOSPC' || code === 'EDQUOT' || code === 'EFBIG';
  const plain = isFull ? `The disk is full (${message}). Free some space, or move --out or --cache-dir.` : message;
  const hint = isInput || isFull ? '' : ' (--debug shows where.)';
  const lines = debug ? (await import('node:util')).inspect(error).split('\n') : [`error: ${plain}${hint}`];
  await print(process.stderr, lines);
  return isInput ? 2 : 1;
}

/** Aborts on the first signal. On a second, or if the job does not stop, exits, which still removes temporary files. */
function cancelOnSignals(): AbortSignal {
  const controller = new AbortController();
  const giveUp = (): never => {
    process.stderr.write(`${controller.signal.reason.message}\n`);
    process.exit(1);
  };
  const cancel = (name: NodeJS.Signals): void => {
    if (controller.signal.aborted) giveUp();
    controller.abort(new Error(`Stopped by ${name}.`));
    setTimeout(giveUp, GRACE_MILLISECONDS).unref();
  };
  for (const name of SIGNALS) process.on(name, cancel);
  return controller.signal;
}

/** Checks that only the command makes: the library can return its result unsaved, and takes `[]` as an empty table. */
function requireInputAndOutput(job: Job, operands: string[], options: Fields): void {
  if (job.needsOut && options.out === undefined)
    throw new InputError(`--out is required: ${declarationOf(job.options.out).help}.`);
  const needsData = takesData(job) && !(job.insteadOfData && options[job.insteadOfData]);
  if (needsData && operands.length === 0 && options.sql === undefined)
    throw new InputError('Name at least one data file, or - for standard input, or give --sql.');
}

const log = (line: string): void => void print(process.stderr, [line]);

/** Runs a job and prints its outcome. Returns the exit status. */
export async function runCommand(job: Job, operands: string[], flags: Record<string, unknown>): Promise<number> {
  const { json, debug, quiet, ...options } = flags;
  const signal = cancelOnSignals();
  const display = progressDisplay(process.stderr);
  let isOutputClosed = false;
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    isOutputClosed ||= error.code === 'EPIPE';
  });
  try {
    requireInputAndOutput(job, operands, options);
    // A job that has no end to make progress towards keeps a log instead.
    const reporting = 'onLog' in job.options ? { onLog: log } : { onProgress: display.show };
    const result = await job
      .run(operands, { ...options, signal, ...(!quiet && reporting) } as never)
      .finally(display.clear);
    const outcome = job.summarize(result, options.out as string | undefined);
    await print(
      process.stderr,
      outcome.warnings.map((warning) => `warning: ${warning}`),
    );
    const lines = json
      ? [JSON.stringify({ ...outcome.result, warnings: outcome.warnings })]
      : quiet
        ? []
        : outcome.summary;
    await print(options.out === '-' || outcome.wroteToStandardOutput ? process.stderr : process.stdout, lines);
    return 0;
  } catch (error) {
    if (signal.aborted) {
      await print(process.stderr, [signal.reason.message]);
      return 1;
    }
    // A reader such as head may close standard output once it has enough. The stream says so a moment later.
    await setImmediate();
    if (isOutputClosed) return 0;
    return reportError(error, debug === true);
  }
}
