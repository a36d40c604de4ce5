import { addAbortSignal, Readable } from 'node:stream';
import { openBytes } from '../bytes/open-bytes.js';
import { listFiles } from '../dataset/list-files.js';
import type { Partition } from '../dataset/partitions.js';
import { type Content, openContent } from './content.js';

/** Paths, folders, globs or URLs; `-` for standard input; or a stream of bytes. */
export type ByteData = string | readonly string[] | AsyncIterable<Uint8Array>;

/** A file or a stream that is read from start to end. It is opened when first needed. */
export interface Input {
  /** Absent for a stream. */
  location?: string;
  partitions: readonly Partition[];
  /** The same content until `close`. */
  open(): Promise<Content>;
  close(): Promise<void>;
  /** Changes whenever the bytes may have changed; undefined for a pipe. */
  version(): Promise<string | undefined>;
  /** Whether it can be opened again after `close`. Known once it is open. */
  repeatable: boolean;
}

export function streamInput(name: string, chunks: AsyncIterable<Uint8Array>, signal?: AbortSignal): Input {
  let content: Promise<Content> | undefined;
  if (signal && chunks instanceof Readable)
    addAbortSignal(
      signal,
      chunks.on('error', () => {}),
    );
  return {
    partitions: [],
    repeatable: false,
    open: (): Promise<Content> => (content ??= openContent(name, chunks)),
    close: async (): Promise<void> => (await content?.catch(() => undefined))?.bytes.close(),
    version: async (): Promise<undefined> => undefined,
  };
}

function fileInput(location: string, partitions: readonly Partition[], signal?: AbortSignal): Input {
  let content: Promise<Content> | undefined;
  let release: (() => Promise<void>) | undefined;
  let version: string | undefined;
  const input: Input = {
    location,
    partitions,
    repeatable: true,
    open(): Promise<Content> {
      content ??= openBytes(location, { signal, version }).then((file) => {
        release = (): Promise<void> => file.close();
        input.repeatable = file.seekable;
        if (file.seekable) version = file.version;
        return openContent(file.name, file.stream());
      });
      return content;
    },
    async close(): Promise<void> {
      await (await content?.catch(() => undefined))?.bytes.close();
      await release?.();
      content = release = undefined;
    },
    async version(): Promise<string | undefined> {
      if (version !== undefined || !input.repeatable) return version;
      const file = await openBytes(location, { signal });
      await file.close();
      if (file.seekable) version = file.version;
      return version;
    },
  };
  return input;
}

export async function inputsOf(data: ByteData, signal?: AbortSignal): Promise<Input[]> {
  if (typeof data !== 'string' && Symbol.asyncIterator in data) return [streamInput('the stream', data, signal)];
  return (await listFiles([data].flat())).map(({ location, partitions }) =>
    location === '-' ? streamInput('standard input', process.stdin, signal) : fileInput(location, partitions, signal),
  );
}

export async function closeInputs(inputs: readonly Pick<Input, 'close'>[]): Promise<void> {
  for (const input of inputs) await input.close();
}
