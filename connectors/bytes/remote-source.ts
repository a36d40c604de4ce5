import type { ByteSource } from './byte-source.js';
import { changedError } from './location.js';
import { Attempt, connectionFailure, pauseToRetry, Transient } from './retry.js';

export interface RemoteObject extends Pick<ByteSource, 'name' | 'seekable' | 'size' | 'version'> {
  /** False where the rest of a broken stream might come from other bytes than its start. */
  resumable: boolean;
  /** The bytes from `start` to `end`, or fewer, of this very version. One that is not seekable gives them all. */
  get(start: number, end: number, signal: AbortSignal): Promise<AsyncIterable<Uint8Array>>;
}

/** The size of the whole object, provided that a Content-Range header starts where it was asked to. */
export function totalOfRange(header: string | null | undefined, start: number): number | undefined {
  const match = /^bytes (\d+)-\d+\/(\d+)$/.exec(header ?? '');
  return match && Number(match[1]) === start ? Number(match[2]) : undefined;
}

/** A transfer that breaks off is taken up where it stopped. */
async function* transfer(
  object: RemoteObject,
  start: number,
  end: number,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  for (let position = start, failures = 0; position < end; ) {
    const attempt = new Attempt(signal);
    const from = position;
    try {
      const chunks = (await attempt.waitFor(object.get(position, end, attempt.signal)))[Symbol.asyncIterator]();
      for (;;) {
        const { done, value } = await attempt.waitFor(chunks.next()).catch((error: unknown) => {
          throw connectionFailure(error);
        });
        if (done) break;
        position += value.length;
        if (position > end) throw changedError(object.name);
        yield value;
      }
      if (!object.seekable) return;
      if (position === from) throw new Transient('the answer was empty');
    } catch (error) {
      if (!object.resumable && position > start && error instanceof Transient && !signal?.aborted) {
        throw new Error(
          `The download of ${object.name} broke off (${error.message}), and its server cannot resume it. Try again.`,
        );
      }
      failures = position > from ? 1 : failures + 1;
      await pauseToRetry(error, failures, object.name, signal);
    } finally {
      attempt.end();
    }
  }
}

export function remoteSource(object: RemoteObject, signal?: AbortSignal): ByteSource {
  const { name, seekable, size, version } = object;
  return {
    name,
    seekable,
    remote: true,
    size,
    version,
    async read(into: Uint8Array, position: number): Promise<void> {
      if (!seekable || position + into.length > size) throw changedError(name);
      let done = 0;
      for await (const chunk of transfer({ ...object, resumable: true }, position, position + into.length, signal)) {
        into.set(chunk, done);
        done += chunk.length;
      }
    },
    stream: (): AsyncIterable<Uint8Array> => transfer(object, 0, seekable ? size : Infinity, signal),
    close: async (): Promise<void> => {},
  };
}
