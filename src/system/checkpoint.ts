import { setImmediate } from 'node:timers/promises';

/** Lets timers and signal handlers run, then throws if the job has been cancelled. */
export async function checkpoint(signal: AbortSignal | undefined): Promise<void> {
  await setImmediate();
  signal?.throwIfAborted();
}
