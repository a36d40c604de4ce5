import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import { unescape as percentDecoded } from 'node:querystring';
import { addAbortSignal, pipeline, type Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import { InputError } from '../../src/errors.js';
import { PROXY_LOGIN, proxyAgent } from './proxy.js';
import { connectionFailure, Transient } from './retry.js';

// Not fetch, which takes a compressed or chunked body that was cut short for a whole one, and knows no proxy.

export const STATUS = { whole: 200, partial: 206, badRange: 416, serverError: 500 } as const;
const REDIRECTS = [301, 302, 303, 307, 308];
/** Accepted but not ready, timed out, and too many requests. */
const TRY_LATER = [202, 408, 429];
const MOST_REDIRECTS = 20;

/** The signal ends only the wait for the headers. The caller reads the body or discards it. */
export type Request = (range: string | undefined, signal: AbortSignal) => Promise<IncomingMessage>;

const ignore = (): void => {};

async function send(url: URL, headers: Record<string, string>, signal: AbortSignal): Promise<IncomingMessage> {
  const agent = await proxyAgent();
  let cancel = ignore;
  try {
    return await new Promise<IncomingMessage>((resolve, reject) => {
      signal.throwIfAborted();
      const request = (url.protocol === 'https:' ? httpsGet : httpGet)(url, { headers, agent });
      request.on('error', reject).on('response', (response) => resolve(response.on('error', ignore)));
      cancel = (): void => reject(request.destroy() && signal.reason);
      signal.addEventListener('abort', cancel);
    });
  } catch (error) {
    throw error instanceof InputError ? error : connectionFailure(error);
  } finally {
    signal.removeEventListener('abort', cancel);
  }
}

/** A body that has arrived is drained, which keeps its connection for the next request. */
export function discard(response: IncomingMessage): void {
  if (response.complete) response.resume();
  else response.destroy();
}

/** The time of an answer by its server's clock. */
export const timeOf = ({ headers }: IncomingMessage): number => Date.parse(headers.date ?? '') || Date.now();

/** Retry-After is a count of seconds or a date. */
function pauseAskedFor(response: IncomingMessage): number {
  const asked = response.headers['retry-after'] ?? '';
  return (Number.isNaN(Number(asked)) ? Date.parse(asked) - timeOf(response) : 1000 * Number(asked)) || 0;
}

export function requester(location: string, name: string, wasOpened: boolean): Request {
  if (!URL.canParse(location)) throw new InputError(`${name} is not a valid URL.`);
  const first = new URL(location);
  const login = first.username || first.password ? percentDecoded(`${first.username}:${first.password}`) : undefined;
  first.username = '';
  first.password = '';
  let hasAnswered = wasOpened;

  function failure(response: IncomingMessage, status: number): Error {
    if (status >= STATUS.serverError || TRY_LATER.includes(status))
      return new Transient(`the server answered ${status}`, pauseAskedFor(response));
    if (status === PROXY_LOGIN.status) return new InputError(`Cannot read ${name}: ${PROXY_LOGIN.cause}.`);
    const advice = hasAnswered
      ? 'It answered an earlier request, so the address has expired or works only once. Save the data as a file first.'
      : 'Check the address and its credentials.';
    return new InputError(`Cannot read ${name}: the server answered ${status}. ${advice}`);
  }

  return async (range, signal) => {
    for (let url = first, redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      // Ranges count the bytes as they are stored.
      const headers: Record<string, string> = {
        accept: '*/*',
        'accept-encoding': 'identity',
        'user-agent': 'clogitnet',
      };
      if (range) headers.range = range;
      if (login && url.origin === first.origin)
        headers.authorization = `Basic ${Buffer.from(login).toString('base64')}`;
      const response = await send(url, headers, signal);
      const status = response.statusCode ?? 0;
      if ((status < 300 && !TRY_LATER.includes(status)) || status === STATUS.badRange) {
        hasAnswered = true;
        return response;
      }
      discard(response);
      const next = REDIRECTS.includes(status) ? response.headers.location : undefined;
      if (next === undefined || !URL.canParse(next, url.href)) throw failure(response, status);
      // Node gives a header's bytes as Latin-1.
      url = new URL(Buffer.from(next, 'latin1').toString(), url);
      if (!/^https?:$/.test(url.protocol)) throw failure(response, status);
    }
    throw new InputError(`Cannot read ${name}: the server redirects it without end. It may need a login.`);
  };
}

/** Each is given the first byte. "deflate" should have zlib's header, which starts with method 8, but often lacks it. */
const DECODERS = new Map<string, (first: number) => Transform>([
  ['gzip', () => createGunzip()],
  ['x-gzip', () => createGunzip()],
  ['br', () => createBrotliDecompress()],
  ['deflate', (first) => (first % 16 === 8 ? createInflate() : createInflateRaw())],
]);

/** The compressions of a body, in the order applied. Stores pass on any word that an uploader gave, such as "utf-8". */
export function codingsOf({ headers }: IncomingMessage): string[] {
  const words = (headers['content-encoding'] ?? '').toLowerCase().split(',');
  return words.map((word) => word.trim()).filter((word) => DECODERS.has(word));
}

async function* decoded(body: AsyncIterable<Uint8Array>, coding: string): AsyncGenerator<Uint8Array> {
  const chunks = body[Symbol.asyncIterator]();
  const first = await chunks.next();
  const decoder = DECODERS.get(coding)?.(first.value?.[0]) as Transform;
  if (!first.done) decoder.write(first.value);
  yield* pipeline({ [Symbol.asyncIterator]: () => chunks }, decoder, ignore);
}

/** It throws where the body ends before its length, its last chunk or the end of its compression. */
export function bodyOf(response: IncomingMessage, signal: AbortSignal): AsyncIterable<Uint8Array> {
  return codingsOf(response).reduceRight<AsyncIterable<Uint8Array>>(decoded, addAbortSignal(signal, response));
}
