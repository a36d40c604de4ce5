import { appendFile, open } from 'node:fs/promises';
import { schemeOf } from '../bytes/location.js';
import type { Content } from './content.js';
import type { Input } from './input.js';
import { Rewindable } from './rewindable.js';

const CHUNK_BYTES = 2 ** 18;

/** Bytes that are taken from their origin once, as far as some reader has asked, and kept in a file. */
class Recording {
  private size = 0;
  private isComplete = false;
  private pending: Promise<void> | undefined;

  constructor(
    private readonly origin: AsyncIterator<Uint8Array>,
    private readonly path: string,
    private readonly onEnd: () => Promise<void>,
  ) {}

  async *play(): AsyncGenerator<Uint8Array> {
    const file = await open(this.path, 'a+', 0o600);
    try {
      for (let position = 0; position < this.size || !this.isComplete; ) {
        if (position === this.size) {
          this.pending ??= this.extend();
          await this.pending;
          continue;
        }
        const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, this.size - position));
        const { bytesRead } = await file.read(chunk, 0, chunk.length, position);
        if (bytesRead === 0) throw new Error(`The working file ${this.path} has been cut short.`);
        position += bytesRead;
        yield chunk.subarray(0, bytesRead);
      }
    } finally {
      await file.close();
    }
  }

  /** A failure stays pending, so that no later reader takes it for the end. */
  private async extend(): Promise<void> {
    const next = await this.origin.next();
    if (next.done) {
      await this.onEnd();
      this.isComplete = true;
    } else {
      await appendFile(this.path, next.value);
      this.size += next.value.length;
    }
    this.pending = undefined;
  }
}

/** An input that can be read any number of times, though a pipe or a server is read once. The caller closes `input`. */
export function keptInput(input: Input, path: () => string): Input {
  let recorded: { about: Content; recording: Recording } | undefined;
  let content: Promise<Content> | undefined;

  async function openAgain(): Promise<Content> {
    if (!recorded) {
      const about = await input.open();
      if (input.repeatable && schemeOf(input.location ?? '') === 'file') return about;
      recorded = { about, recording: new Recording(about.bytes.drain(), path(), () => input.close()) };
    }
    return { ...recorded.about, bytes: new Rewindable(recorded.recording.play()) };
  }

  return {
    location: input.location,
    partitions: input.partitions,
    get repeatable(): boolean {
      return input.repeatable;
    },
    version: (): Promise<string | undefined> => input.version(),
    open: (): Promise<Content> => (content ??= openAgain()),
    async close(): Promise<void> {
      const opened = await content?.catch(() => undefined);
      content = undefined;
      await (recorded ? opened?.bytes.close() : input.close());
    },
  };
}
