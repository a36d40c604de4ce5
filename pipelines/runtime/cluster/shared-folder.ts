import { randomBytes } from 'node:crypto';
import { open, rename, rm } from 'node:fs/promises';
import { deserialize, serialize } from 'node:v8';
import pLimit from 'p-limit';
import type { ByteOutput, ByteSource } from '../../../connectors/bytes/byte-source.js';
import { createOutput } from '../../../connectors/bytes/create-output.js';
import { schemeOf } from '../../../connectors/bytes/location.js';
import { openBytes } from '../../../connectors/bytes/open-bytes.js';
import { InputError } from '../../../src/errors.js';

const REQUESTS_AT_ONCE = 8;

/** Unlike a user's output, it makes no folder: a task that outlives its run must not bring the run's folder back. */
async function renamedIntoPlace(path: string): Promise<ByteOutput> {
  const temporary = `${path}.${randomBytes(6).toString('hex')}`;
  const file = await open(temporary, 'wx', 0o600);
  return {
    write: (bytes: Uint8Array): Promise<void> => file.writeFile(bytes),
    finish: (): Promise<void> => file.close().then(() => rename(temporary, path)),
    abort: (): Promise<void> => file.close().then(() => rm(temporary, { force: true })),
  };
}

/** Does `work` for a few items at a time. All that have begun have ended before it returns or throws. */
export async function forEachConcurrently<Item>(
  items: Iterable<Item>,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const failures: unknown[] = [];
  await pLimit(REQUESTS_AT_ONCE).map(items, async (item) => {
    if (failures.length === 0) await work(item).catch((error: unknown) => failures.push(error));
  });
  if (failures.length > 0) throw failures[0];
}

/** One run's files, in a folder or under an S3 prefix. A file appears whole, so a task may write it twice. */
export class SharedFolder {
  constructor(
    readonly location: string,
    private readonly signal?: AbortSignal,
    /** Throws for a place that is out of bounds. */
    private readonly check?: (location: string) => Promise<void>,
  ) {}

  async create(name: string, fill: (write: ByteOutput['write']) => Promise<void>): Promise<void> {
    const place = `${this.location}/${name}`;
    this.signal?.throwIfAborted();
    await this.check?.(place);
    const output = await (schemeOf(place) === 'file' ? renamedIntoPlace(place) : createOutput(place));
    try {
      await fill((bytes) => {
        this.signal?.throwIfAborted();
        return output.write(bytes);
      });
      await output.finish();
    } catch (error) {
      await output.abort();
      throw error;
    }
  }

  async open(name: string): Promise<ByteSource> {
    const place = `${this.location}/${name}`;
    await this.check?.(place);
    return openBytes(place, { signal: this.signal }).catch(rethrowAsInternal);
  }

  async read<Result>(name: string, use: (file: ByteSource) => Promise<Result>): Promise<Result> {
    const file = await this.open(name);
    return use(file)
      .catch(rethrowAsInternal)
      .finally(() => file.close());
  }

  bytes(name: string): Promise<Buffer> {
    return this.read(name, async (file) => {
      const bytes = Buffer.allocUnsafe(file.size);
      if (file.size > 0) await file.read(bytes, 0);
      return bytes;
    });
  }

  async put(name: string, value: unknown): Promise<void> {
    const bytes = serialize(value);
    if (schemeOf(this.location) === 'file') return this.create(name, (write) => write(bytes));
    const { putObject } = await import('../../../connectors/bytes/s3-objects.js');
    await putObject(`${this.location}/${name}`, bytes, { signal: this.signal });
  }

  async get(name: string): Promise<unknown> {
    return deserialize(await this.bytes(name));
  }

  remove(names: Iterable<string>): Promise<void> {
    return forEachConcurrently(names, async (name) => {
      const place = `${this.location}/${name}`;
      if (schemeOf(place) === 'file') await rm(place, { force: true });
      else await (await import('../../../connectors/bytes/s3-objects.js')).deleteObject(place);
    });
  }
}

/** A working file that is absent or has been replaced is no fault of the user's data, and is worth another try. */
function rethrowAsInternal(error: unknown): never {
  throw error instanceof InputError ? new Error(error.message, { cause: error }) : error;
}
