import { setTimeout as sleep } from 'node:timers/promises';

export const MAX_ATTEMPTS = 5;
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 30_000;
const SILENCE_MS = 60_000;

/** A failure that another attempt may not meet. Its message is a phrase with no secret in it. */
export class Transient extends Error {
  constructor(
    message: string,
    readonly retryAfterMs: number = 0,
  ) {
    super(message);
  }
}

/** The code of a network error, never its message, which may quote the URL. */
export function connectionFailure(error: unknown): Transient {
  const { code, cause } = error as { code?: unknown; cause?: { code?: unknown } };
  const known = [cause?.code, code].find((candidate) => typeof candidate === 'string');
  if (/^(Z_|ERR__ERROR_)/.test(String(known))) return new Transient('the compressed body is cut short or damaged');
  return new Transient(known ? `the connection failed with ${known}` : 'the connection failed or fell silent');
}

/** Waits before the next attempt, or throws where `error` is final or was the last allowed. */
export async function pauseToRetry(
  error: unknown,
  failures: number,
  name: string,
  signal?: AbortSignal,
): Promise<void> {
  signal?.throwIfAborted();
  if (!(error instanceof Transient)) throw error;
  if (failures >= MAX_ATTEMPTS) throw new Error(`Gave up on ${name} after ${failures} attempts: ${error.message}.`);
  const backOff = FIRST_PAUSE_MS * 2 ** (failures - 1) * (0.5 + Math.random());
  await sleep(Math.min(LONGEST_PAUSE_MS, Math.max(backOff, error.retryAfterMs)), undefined, { signal });
}

/** One request. Its signal fires when the caller's does, when the server falls silent, and when it is ended. */
export class Attempt {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  readonly end = (): void => {
    this.outer?.removeEventListener('abort', this.end);
    this.controller.abort();
  };

  constructor(private readonly outer?: AbortSignal) {
    outer?.throwIfAborted();
    outer?.addEventListener('abort', this.end);
  }

  /** Only time spent waiting for the server counts as silence, so a slow consumer does no harm. */
  async waitFor<T>(answer: Promise<T>): Promise<T> {
    const timer = setTimeout(this.end, SILENCE_MS);
    return answer.finally(() => clearTimeout(timer));
  }
}

export async function withRetries<T>(
  name: string,
  signal: AbortSignal | undefined,
  act: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  for (let failures = 1; ; failures++) {
    const attempt = new Attempt(signal);
    try {
      return await attempt.waitFor(act(attempt.signal));
    } catch (error) {
      await pauseToRetry(error, failures, name, signal);
    } finally {
      attempt.end();
    }
  }
}
