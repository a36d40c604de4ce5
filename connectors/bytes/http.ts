import type { IncomingMessage } from 'node:http';
import type { ByteOptions, ByteSource } from './byte-source.js';
import { bodyOf, codingsOf, discard, requester, STATUS, timeOf } from './http-request.js';
import { changedError, displayName, UNVERSIONED } from './location.js';
import { remoteSource, totalOfRange } from './remote-source.js';
import { withRetries } from './retry.js';

/** HTTP's dates are whole seconds. */
const DATE_PRECISION_MS = 1000;

/** A server that compresses on the fly marks the same tag as weak. */
const validatorOf = ({ headers }: IncomingMessage): string =>
  headers.etag?.replace(/^W\//, '') ?? headers['last-modified'] ?? '';

/** An export that is made on request is dated by the request, which says nothing of its bytes. */
function isDatedByRequest(response: IncomingMessage, waitedMs: number): boolean {
  const { etag, 'last-modified': modified = '' } = response.headers;
  return etag === undefined && Date.parse(modified) >= timeOf(response) - waitedMs - DATE_PRECISION_MS;
}

/** The size of the object, where the body holds its stored bytes from `start` on. */
function sizeOf(response: IncomingMessage, start: number): number | undefined {
  const { statusCode, headers } = response;
  if (codingsOf(response).length > 0) return undefined;
  if (statusCode === STATUS.partial) return totalOfRange(headers['content-range'], start);
  return statusCode === STATUS.whole && start === 0 && headers['content-length']
    ? Number(headers['content-length'])
    : undefined;
}

export async function openHttp(location: string, options: ByteOptions): Promise<ByteSource> {
  const { signal, sequential } = options;
  const name = displayName(location);
  const request = requester(location, name, options.version !== undefined);
  // Not HEAD, which a URL that is signed for GET refuses. A URL may work only once, so this answer is the one streamed.
  const [first, waitedMs] = await withRetries(name, signal, async (attempt) => {
    const start = performance.now();
    return [await request(sequential ? 'bytes=0-' : 'bytes=0-0', attempt), performance.now() - start] as const;
  });
  const isPartial = first.statusCode === STATUS.partial;
  const isEmpty = first.statusCode === STATUS.badRange || first.headers['content-length'] === '0';
  const hasRanges = isPartial || (sequential && first.headers['accept-ranges'] === 'bytes');
  const total = isEmpty ? 0 : hasRanges ? sizeOf(first, 0) : undefined;
  const seekable = total !== undefined;
  // The first opening decides, since a file that was new then has aged.
  const isUnversioned = options.version?.includes(UNVERSIONED) ?? isDatedByRequest(first, waitedMs);
  const validator = isUnversioned ? '' : validatorOf(first);

  const [, last, size] = /^bytes 0-(\d+)\/(\d+)$/.exec(first.headers['content-range'] ?? '') ?? [];
  let unread = !isEmpty && (!isPartial || Number(last) + 1 === Number(size)) ? first : undefined;
  if (!unread) discard(first);

  const get = async (start: number, end: number, attempt: AbortSignal): Promise<AsyncIterable<Uint8Array>> => {
    if (unread && start === 0 && end === (total ?? Infinity)) {
      unread = undefined;
      return bodyOf(first, attempt);
    }
    const response = await request(seekable ? `bytes=${start}-${end - 1}` : undefined, attempt);
    const body = bodyOf(response, attempt);
    // Without ranges, no byte of an earlier answer has been used, so this one need not agree with it.
    if (!seekable) return body;
    const isAsked = sizeOf(response, start) === total && (response.statusCode === STATUS.partial || end === total);
    if (!isAsked || (validator !== '' && validatorOf(response) !== validator)) throw changedError(name);
    return body;
  };
  const version = `${total ?? 0}-${validator || UNVERSIONED + Math.random()}`;
  return {
    ...remoteSource(
      { name, seekable, resumable: seekable && validator !== '', size: total ?? 0, version, get },
      signal,
    ),
    close: async (): Promise<void> => unread && discard(unread),
  };
}
