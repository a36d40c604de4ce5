import { addAbortSignal } from 'node:stream';
import { InputError } from '../../src/errors.js';
import { openBytes } from '../bytes/open-bytes.js';
import type { DatasetFile } from '../dataset/list-files.js';
import { type PartitionColumn, partitionColumns } from '../dataset/partition-columns.js';
import { type Content, openContent } from './content.js';

const CHUNK_BYTES = 2 ** 18;

/** A file or a stream that is read from start to end. It is opened when first needed. */
export interface Input {
  /** Absent for a stream. */
  location?: string;
  partitions: readonly PartitionColumn[];
  /** The same content until `close`. */
  open(): Promise<Content>;
  close(): Promise<void>;
  /** Changes whenever the bytes may have changed; undefined for a pipe. */
  version(): Promise<string | undefined>;
  /** Whether it can be opened again after `close`. Known once it is open. */
  repeatable: boolean;
  /** It may help to settle the columns, but its rows are for another reader. */
  skipped?: boolean;
}

export type Part = Omit<Input, 'open'>;

/** Data that can be read only once, and have no location. */
export function memoryPart(close: () => Promise<void>): Part {
  return { partitions: [], repeatable: false, close, version: async (): Promise<undefined> => undefined };
}

/** Copies each chunk, since a producer may fill its buffer again. */
async function* ownBytes(name: string, chunks: AsyncIterable<unknown>): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) {
    if (typeof chunk === 'string') yield Buffer.from(chunk);
    else if (!(chunk instanceof Uint8Array))
      throw new InputError(`${name} mixes bytes with other items. Pass one sort only.`);
    else for (let at = 0; at < chunk.length; at += CHUNK_BYTES) yield Buffer.from(chunk.subarray(at, at + CHUNK_BYTES));
  }
}

export function streamInput(name: string, chunks: AsyncIterable<unknown>): Input {
  let content: Promise<Content> | undefined;
  return {
    ...memoryPart(async () => (await content?.catch(() => undefined))?.bytes.close()),
    open: (): Promise<Content> => (content ??= openContent(name, ownBytes(name, chunks))),
  };
}

function standardInput(signal: AbortSignal | undefined): Input {
  // The reader hears of an abort by itself; without a listener it would also end the process.
  if (signal)
    addAbortSignal(
      signal,
      process.stdin.on('error', () => {}),
    );
  return streamInput('standard input', process.stdin);
}

function fileInput(location: string, partitions: readonly PartitionColumn[], signal?: AbortSignal): Input {
  let content: Promise<Content> | undefined;
  let release: (() => Promise<void>) | undefined;
  let version: string | undefined;
  const input: Input = {
    location,
    partitions,
    repeatable: true,
    open(): Promise<Content> {
      content ??= openBytes(location, { signal, version, sequential: true }).then((file) => {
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

export function listedInputs(files: readonly DatasetFile[], signal?: AbortSignal): Input[] {
  const partitions = partitionColumns(files);
  return files.map(({ location }, index) =>
    location === '-' ? standardInput(signal) : fileInput(location, partitions[index], signal),
  );
}

export async function closeInputs(inputs: readonly Pick<Input, 'close'>[]): Promise<void> {
  for (const input of inputs) await input.close();
}
