import { createHash, type Hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { bytesOf } from '../../../src/system/bytes-of.js';

/** Raise it with any change to the store's files, the Manifest or the journal. */
const CACHE_FORMAT = 2;
const CHUNK_BYTES = 1 << 20;

/** Adds plain data and typed arrays to a hash, so that only equal values give equal digests. */
export function hashValue(hash: Hash, value: unknown): Hash {
  const arrays: ArrayBufferView[] = [];
  const text = JSON.stringify([value], (_key, member: unknown) => {
    if (ArrayBuffer.isView(member)) {
      arrays.push(member);
      return { $array: [member.constructor.name, member.byteLength] };
    }
    if (member instanceof Map || member instanceof Set) return [...member];
    const isLostInJson = typeof member === 'bigint' || (typeof member === 'number' && !Number.isFinite(member));
    return isLostInJson ? { $number: String(member) } : member;
  });
  hash.update(text);
  for (const array of arrays) hash.update(bytesOf(array));
  return hash;
}

export const digestOfValue = (value: unknown): string =>
  hashValue(createHash('sha256'), value).digest('hex').slice(0, 32);

/** One buffer serves all the files, since their garbage would count against the budget. */
export async function digestsOfFiles(paths: readonly string[], signal?: AbortSignal): Promise<string[]> {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  const digests: string[] = [];
  for (const path of paths) {
    const hash = createHash('sha256');
    const file = await open(path, 'r');
    try {
      for (let length = 1; length > 0; ) {
        signal?.throwIfAborted();
        length = (await file.read(buffer, 0, CHUNK_BYTES, null)).bytesRead;
        hash.update(buffer.subarray(0, length));
      }
    } finally {
      await file.close();
    }
    digests.push(hash.digest('hex'));
  }
  return digests;
}

/** Nothing is reused across releases, or across engines whose Math might round differently. */
export function digestOfRelease(): string {
  const require = createRequire(import.meta.url);
  const kernels = new Uint8Array(readFileSync(require.resolve('#kernels')));
  const { version } = require('clogitnet/package.json');
  return digestOfValue([CACHE_FORMAT, version, kernels, process.versions.v8, process.arch]);
}
