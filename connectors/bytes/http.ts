import { unescape as percentDecoded } from 'node:querystring';
import { InputError } from '../../src/errors.js';
import type { ByteOptions, ByteSource } from './byte-source.js';
import { changedError, displayName, UNVERSIONED } from './location.js';
import { remoteSource, totalOfRange } from './remote-source.js';
import { connectionFailure, Transient, withRetries } from './retry.js';

const STATUS = { partial: 206, timeout: 408, badRange: 416, tooMany: 429, serverError: 500 } as const;

type Request = (range: string | undefined, signal: AbortSignal) => Promise<Response>;

function requester(location: string, name: string): Request {
  if (!URL.canParse(location)) throw new InputError(`${name} is not a valid URL.`);
  const url = new URL(location);
  // Ranges count the bytes as they are stored.
  const common: Record<string, string> = { 'accept-encoding': 'identity' };
  if (url.username || url.password) {
    common.authorization = `Basic ${Buffer.from(percentDecoded(`${url.username}:${url.password}`)).toString('base64')}`;
    url.username = '';
    url.password = '';
  }
  return async (range, signal) => {
    const response = await fetch(url, { headers: range ? { ...common, range } : common, signal }).catch(
      (error: unknown) => {
        throw connectionFailure(error);
      },
    );
    const { ok, status, headers } = response;
    if (ok || status === STATUS.badRange) return response;
    if (status >= STATUS.serverError || status === STATUS.timeout || status === STATUS.tooMany) {
      throw new Transient(`the server answered ${status}`, 1000 * Number(headers.get('retry-after')) || 0);
    }
    throw new InputError(`Cannot read ${name}: the server answered ${status}. Check the address and its credentials.`);
  };
}

/** A server that compresses on the fly marks the same tag as weak. */
const validatorOf = ({ headers }: Response): string =>
  headers.get('etag')?.replace(/^W\//, '') ?? headers.get('last-modified') ?? '';

function rangeTotal({ status, headers }: Response, start: number): number | undefined {
  const isStored = (headers.get('content-encoding') ?? 'identity') === 'identity';
  return status === STATUS.partial && isStored ? totalOfRange(headers.get('content-range'), start) : undefined;
}

export async function openHttp(location: string, { signal }: ByteOptions): Promise<ByteSource> {
  const name = displayName(location);
  const request = requester(location, name);
  // Not HEAD, which a URL that is signed for GET refuses.
  const [total, validator] = await withRetries(name, signal, async (attempt) => {
    const response = await request('bytes=0-0', attempt);
    const isEmpty = response.status === STATUS.badRange || response.headers.get('content-length') === '0';
    return [isEmpty ? 0 : rangeTotal(response, 0), validatorOf(response)] as const;
  });
  const seekable = total !== undefined;
  const get = async (start: number, end: number, attempt: AbortSignal): Promise<AsyncIterable<Uint8Array>> => {
    const response = await request(seekable ? `bytes=${start}-${end - 1}` : undefined, attempt);
    const isWhole = start === 0 && end === total && response.headers.get('content-length') === String(total);
    const isExpected = !seekable || isWhole || rangeTotal(response, start) === total;
    if (!isExpected || validatorOf(response) !== validator) throw changedError(name);
    return (response.body ?? new Blob().stream()) as AsyncIterable<Uint8Array>;
  };
  const version = `${total ?? 0}-${validator || UNVERSIONED + Math.random()}`;
  return remoteSource({ name, seekable, size: total ?? 0, version, get }, signal);
}
