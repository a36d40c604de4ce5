/** Lets the start of a stream that can be read only once be looked at any number of times. */
export class Rewindable<T> {
  private readonly seen: T[] = [];
  private readonly iterator: AsyncIterator<T>;

  constructor(items: AsyncIterable<T>) {
    this.iterator = items[Symbol.asyncIterator]();
  }

  /** From the start. Everything that is taken stays in memory, so stop early. */
  async *peek(): AsyncGenerator<T> {
    for (let index = 0; ; index++) {
      if (index === this.seen.length) {
        const next = await this.iterator.next();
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
      for (let next = await this.iterator.next(); !next.done; next = await this.iterator.next()) yield next.value;
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    this.seen.length = 0;
    await this.iterator.return?.();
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
