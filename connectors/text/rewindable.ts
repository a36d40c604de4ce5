/** Lets the start of a stream that can be read only once be looked at any number of times. */
export class Rewindable<T> {
  private readonly seen: T[] = [];
  private readonly iterator: AsyncIterator<T>;

  private waiting = false;

  /** `signal` ends a wait for the next item, however long the producer takes. */
  constructor(
    items: AsyncIterable<T>,
    private readonly signal?: AbortSignal,
  ) {
    this.iterator = items[Symbol.asyncIterator]();
  }

  /** From the start. Everything that is taken stays in memory, so stop early. */
  async *peek(): AsyncGenerator<T> {
    for (let index = 0; ; index++) {
      if (index === this.seen.length) {
        const next = await this.next();
        if (next.done) return;
        this.seen.push(next.value);
      }
      yield this.seen[index];
    }
  }

  /** From the start, for the last time. */
  async *drain(): AsyncGenerator<T> {
    try {
      this.seen.reverse();
      while (this.seen.length > 0) yield this.seen.pop() as T;
      for (let next = await this.next(); !next.done; next = await this.next()) yield next.value;
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    this.seen.length = 0;
    const closing = this.iterator.return?.();
    // A generator that is still waiting for its item ends only once that comes.
    if (this.waiting) closing?.catch(() => {});
    else await closing;
  }

  private async next(): Promise<IteratorResult<T>> {
    const { signal } = this;
    signal?.throwIfAborted();
    this.waiting = true;
    const next = Promise.resolve(this.iterator.next()).finally(() => {
      this.waiting = false;
    });
    if (!signal) return next;
    return new Promise((resolve, reject) => {
      const abort = (): void => reject(signal.reason);
      signal.addEventListener('abort', abort);
      next.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
    });
  }
}

/** The first `length` bytes, or all of them where there are fewer. */
export async function peekBytes(stream: Rewindable<Uint8Array>, length: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let total = 0;
  for await (const chunk of stream.peek()) {
    chunks.push(chunk);
    total += chunk.length;
    if (total >= length) break;
  }
  return Buffer.concat(chunks, Math.min(total, length));
}
