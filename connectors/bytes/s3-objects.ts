import { addAbortSignal, type Readable } from 'node:stream';
import type { ByteOptions, ByteSource } from './byte-source.js';
import { changedError } from './location.js';
import { remoteSource, totalOfRange } from './remote-source.js';
import { connectionFailure, pauseToRetry, Transient } from './retry.js';
import { callS3, checkedBody, NOT_IMPLEMENTED, unlessRefused } from './s3-client.js';

export interface ListedObject {
  /** What follows the prefix. */
  path: string;
  size: number;
  modified?: Date;
}

/** The object is gone, is another version, or is shorter than it was. */
const CHANGED = [404, 412, 416];

export async function openObject(location: string, { signal }: ByteOptions = {}): Promise<ByteSource> {
  const head = await callS3(location, signal, (s3, address, options) => s3.headObject(address, options));
  const { ContentLength: size = 0, ETag } = head;
  const get = async (start: number, end: number, attempt: AbortSignal): Promise<AsyncIterable<Uint8Array>> => {
    const answer = await callS3(location, attempt, (s3, address, options) =>
      s3.getObject({ ...address, Range: `bytes=${start}-${end - 1}`, IfMatch: ETag }, options),
    ).catch((error: unknown) => {
      if (attempt.aborted) throw connectionFailure(error);
      return unlessRefused(...CHANGED)(error);
    });
    if (!answer) throw changedError(location);
    // Reading reports the error of a body that was cut off. One that is never read needs no report.
    const body = addAbortSignal(attempt, answer.Body as Readable).on('error', () => {});
    const isWhole = start === 0 && end === size && answer.ContentLength === size;
    // Not every store heeds IfMatch.
    if (answer.ETag !== ETag || !(isWhole || totalOfRange(answer.ContentRange, start) === size))
      throw changedError(location);
    return body;
  };
  const version = `${size}-${ETag ?? head.LastModified?.getTime()}`;
  return remoteSource({ name: location, seekable: true, resumable: true, size, version, get }, signal);
}

/** A whole small object with its tag, or undefined where there is none. */
export function getObject(
  location: string,
  signal?: AbortSignal,
): Promise<{ bytes: Uint8Array; tag?: string } | undefined> {
  return callS3(location, signal, async (s3, address, options) => {
    const { Body, ETag } = await s3.getObject(address, options);
    return { bytes: (await Body?.transformToByteArray()) ?? new Uint8Array(0), tag: ETag };
  }).catch(unlessRefused(404));
}

export interface PutOptions {
  /** Writes only over the object with this tag, or with null only where there is none. Some stores ignore it. */
  replaces?: string | null;
  signal?: AbortSignal;
}

/** Whether a write that was answered without a tag took place, or has been overtaken by another. */
async function wasWritten(location: string, bytes: Uint8Array, { replaces, signal }: PutOptions): Promise<boolean> {
  const now = await getObject(location, signal);
  if (!now) return false;
  return Buffer.compare(now.bytes, bytes) === 0 || (replaces !== undefined && now.tag !== replaces);
}

/** Writes a small object. False where `replaces` did not hold. */
export async function putObject(location: string, bytes: Uint8Array, options: PutOptions = {}): Promise<boolean> {
  const { replaces, signal } = options;
  const put = (condition: object): Promise<{ ETag?: string }> =>
    callS3(location, signal, (s3, address, sending) =>
      s3.putObject({ ...address, ...condition, ...checkedBody(address, bytes) }, sending),
    );
  const putIfUnchanged = async (): Promise<{ ETag?: string } | undefined> => {
    const condition = replaces === null ? { IfNoneMatch: '*' } : { IfMatch: replaces };
    const answer = await put(condition).catch(unlessRefused(NOT_IMPLEMENTED));
    if (answer) return answer;
    // On a store without conditions, a look just before the write is the nearest thing.
    return ((await getObject(location, signal))?.tag ?? null) === replaces ? put({}) : undefined;
  };
  for (let failures = 1; ; failures++) {
    const answer = await (replaces === undefined ? put({}) : putIfUnchanged().catch(unlessRefused(409, 412)));
    if (!answer) return false;
    if (answer.ETag || (await wasWritten(location, bytes, options))) return true;
    await pauseToRetry(new Transient('S3 answered 200, but did not store it'), failures, location, signal);
  }
}

/** It is no error if the object is already gone. */
export async function deleteObject(location: string, signal?: AbortSignal): Promise<void> {
  await callS3(location, signal, (s3, address, options) => s3.deleteObject(address, options)).catch(unlessRefused(404));
}

/** Every object whose location starts with `prefix`, over as many pages as it takes. */
export async function listObjects(prefix: string, signal?: AbortSignal): Promise<ListedObject[]> {
  const objects = new Map<string, ListedObject>();
  const tokens = new Set<string>();
  for (let ContinuationToken: string | undefined; ; ) {
    const page = await callS3(prefix, signal, async (s3, { Bucket, Key: Prefix }, options) => {
      const answer = await s3.listObjectsV2({ Bucket, Prefix, ContinuationToken }, options);
      for (const { Key = '', Size: size = 0, LastModified: modified } of answer.Contents ?? []) {
        objects.set(Key, { path: Key.slice(Prefix.length), size, modified });
      }
      return answer;
    });
    if (!(page.IsTruncated ?? page.NextContinuationToken)) return [...objects.values()];
    ContinuationToken = page.NextContinuationToken;
    if (!ContinuationToken || tokens.has(ContinuationToken)) {
      throw new Error(`The listing of ${prefix} is incomplete, and the store gives no way to continue it.`);
    }
    tokens.add(ContinuationToken);
  }
}
