import { join } from 'node:path';
import { copyBytes } from '../../../connectors/bytes/copy-bytes.js';
import { displayName, schemeOf } from '../../../connectors/bytes/location.js';
import { createParquetSink, type ParquetField } from '../../../connectors/parquet/sink.js';
import { type SmallColumn, writeSmallTable } from '../../../connectors/parquet/small-table.js';
import { InputError } from '../../../src/errors.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import type { Sink } from '../../../src/table/source.js';
import type { Destination } from './destination.js';
import { checkLocalDestination, localDestination } from './local-destination.js';
import { digestOf, FORMAT, formatVersionOf, type Manifest } from './manifest.js';
import { withoutSecrets } from './secrets.js';
import { writePath } from './write-path.js';

function requireFolderScheme(out: string): void {
  if (out !== '-' && schemeOf(out) !== 'http') return;
  throw new InputError(`A result cannot be written to ${displayName(out)}. Give --out a folder or an s3:// prefix.`);
}

/** A result folder that is being written. Nothing shows at `out` until `commit` or `publish`; after a failure, call `abort`. */
export class ResultFolder {
  private readonly names: string[] = [];
  private readonly unfinished = new Set<Sink>();

  private constructor(
    private readonly destination: Destination,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** Refuses what `prepare` would, as far as that shows without a request or a change. */
  static check(out: string): void {
    requireFolderScheme(out);
    if (schemeOf(out) === 'file') checkLocalDestination(out);
  }

  /** Refuses anything but a new or empty folder or an earlier result. Once `signal` fires, nothing is published. */
  static async prepare(out: string, signal?: AbortSignal): Promise<ResultFolder> {
    requireFolderScheme(out);
    if (schemeOf(out) === 'file') return new ResultFolder(localDestination(out), signal);
    return new ResultFolder(await (await import('./s3-destination.js')).s3Destination(out, signal), signal);
  }

  /** Copies a file in, such as a table of another result. */
  copy(fileName: string, from: string): Promise<void> {
    return copyBytes(from, this.add(fileName), this.signal);
  }

  /** A table of any size. One that its writer has not finished is finished on publishing. */
  async sink(fileName: string, fields: readonly ParquetField[]): Promise<Sink> {
    const sink = await createParquetSink(this.add(fileName), fields);
    const end = (how: 'finish' | 'abort') => async (): Promise<void> => {
      if (!this.unfinished.has(sink)) return;
      await sink[how]();
      this.unfinished.delete(sink);
    };
    this.unfinished.add(sink);
    return { write: sink.write, finish: end('finish'), abort: end('abort') };
  }

  table(fileName: string, columns: readonly SmallColumn[]): Promise<void> {
    return writeSmallTable(this.add(fileName), columns);
  }

  /** Writes a path's tables, adds to its `seconds.write`, and publishes. */
  async commit(fitted: FittedPath): Promise<void> {
    const start = performance.now();
    const description = await this.abortingOnError(writePath(this, fitted));
    fitted.seconds.write += (performance.now() - start) / 1000;
    await this.publish({ ...description, seconds: fitted.seconds });
  }

  /** Writes model.json with `description` in it, and puts the folder in place. */
  async publish(description: object): Promise<void> {
    await this.abortingOnError(this.seal(description).then((manifest) => this.destination.publish(manifest)));
    this.destination.release();
  }

  /** Harmless after a commit or another abort. */
  async abort(): Promise<void> {
    await Promise.allSettled([...this.unfinished].map((sink) => sink.abort()));
    this.unfinished.clear();
    this.destination.release();
  }

  private add(fileName: string): string {
    this.names.push(fileName);
    return join(this.destination.staging, fileName);
  }

  private async seal(description: object): Promise<Manifest> {
    for (const sink of this.unfinished) {
      await sink.finish();
      this.unfinished.delete(sink);
    }
    const files: Record<string, string> = {};
    for (const name of this.names) files[name] = await digestOf(join(this.destination.staging, name));
    this.signal?.throwIfAborted();
    return { format: FORMAT, formatVersion: formatVersionOf(description), ...withoutSecrets(description), files };
  }

  private async abortingOnError<Value>(work: Promise<Value>): Promise<Value> {
    try {
      return await work;
    } catch (error) {
      await this.abort();
      throw error;
    }
  }
}

/** Runs a job with its result folder, if it has an `out`. The job publishes it; after a failure nothing is left. */
export async function withFolder<Result>(
  { out, signal }: { out?: string; signal?: AbortSignal },
  job: (folder: ResultFolder | undefined) => Promise<Result>,
): Promise<Result> {
  const folder = out === undefined ? undefined : await ResultFolder.prepare(out, signal);
  try {
    return await job(folder);
  } catch (error) {
    await folder?.abort();
    throw error;
  }
}
