import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { openBytes } from '../../connectors/bytes/open-bytes.js';
import { openSource } from '../../connectors/open-source.js';
import { fit } from '../../pipelines/index.js';
import { duck } from '../support/duckdb.js';
import { startObjectServer } from '../support/object-server.js';
import { sourceColumns } from '../support/parquet.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const [mock, other] = [await startObjectServer(), await startObjectServer()];
const xs = Array.from({ length: 4000 }, (_, i) => Math.round(1e6 * Math.sin(i)));
const csv = Buffer.from(`set,case,x\n${xs.map((x, i) => `${i >> 1},${i % 2},${x}\n`).join('')}`);
const CSV = `${mock.url}/study.csv`;
await duck(`copy (select i::int as x from range(5) t(i)) to '${path('small.parquet')}'`);
const parquet = readFileSync(path('small.parquet'));

const readX = async (location) => (await sourceColumns(await openSource(location))).x;
const serve = (answer) => (mock.intercept = (request, response) => answer(request, response) || true);

/** Answers with the range asked for, and no tag. */
function sendRange(request, response, bytes, headers) {
  const [, start, last] = /(\d+)-(\d*)/.exec(request.headers.range);
  const part = bytes.subarray(Number(start), last ? Number(last) + 1 : undefined);
  const range = `bytes ${start}-${Number(start) + part.length - 1}/${bytes.length}`;
  response.writeHead(206, { 'content-range': range, 'content-length': part.length, ...headers }).end(part);
}

beforeEach(() => {
  // The shortest pauses between attempts.
  vi.spyOn(Math, 'random').mockReturnValue(0);
  mock.intercept = undefined;
  mock.requests.length = 0;
  mock.objects = new Map([['/study.csv', csv]]);
});

describe.each([
  ['gzip', gzipSync(csv)],
  ['br', brotliCompressSync(csv)],
  ['deflate', deflateSync(csv)],
  ['deflate', deflateRawSync(csv)],
  ['GZIP, br', brotliCompressSync(gzipSync(csv))],
])('a body in the coding %s', (coding, bytes) => {
  it('is read when whole', async () => {
    serve((_, response) => response.writeHead(200, { 'content-encoding': coding }).end(bytes));
    expect(await readX(CSV)).toEqual(xs);
  });

  it('is an error when cut short, though HTTP saw it end', async () => {
    serve((_, response) => response.writeHead(200, { 'content-encoding': coding }).end(bytes.subarray(0, -4)));
    await expect(readX(CSV)).rejects.toThrow('cut short');
  });
});

it.each([
  ['chunked', `Transfer-Encoding: chunked\r\n\r\n${csv.length.toString(16)}\r\n${csv}\r\n`],
  ['of a stated length', `Content-Length: ${csv.length + 9}\r\n\r\n${csv}`],
])('refuses a body %s whose connection closes early', async (_, rest) => {
  serve(({ socket }) => socket.end(`HTTP/1.1 200 OK\r\nConnection: close\r\n${rest}`));
  await expect(readX(CSV)).rejects.toThrow(/broke off|Gave up/);
});

describe('a URL that works once', () => {
  it.each([
    ['with ranges', () => false],
    ['without', (response) => response.end(csv)],
  ])('is fitted, %s', async (_, answer) => {
    mock.intercept = (_, response) => (mock.requests.length > 1 ? response.writeHead(410).end() : answer(response));
    const options = { set: 'set', outcome: 'case', nlambda: 2, threads: 1, cacheDir: path('cache') };
    await expect(fit(CSV, options)).resolves.toBeDefined();
    expect(mock.requests.length).toBe(1);
  });

  describe.each(['a.parquet', 'export'])('of Parquet, named %s', (name) => {
    const url = `${mock.url}/year=2020/${name}?token=secret`;
    const cacheDir = path(`downloads-${name}`);
    const once = (first, later) => {
      mock.objects.set(`/year=2020/${name}`, parquet);
      mock.intercept = (_, response) => (mock.requests.length > 1 ? later : first)(response);
    };
    const gone = (response) => response.writeHead(410).end();

    it.each([
      ['ranges', () => false, gone],
      ['no ranges', (response) => response.end(parquet), gone],
      ['gzip', (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(parquet)), gone],
      [
        'a page in place of an error',
        () => false,
        (response) => sendRange(response.req, response, Buffer.from('<html>Expired</html>'), { etag: '"b"' }) ?? true,
      ],
    ])('is read from a copy that goes with the source, given %s', async (_, first, later) => {
      once(first, later);
      const source = await openSource(url, { cacheDir });
      expect([source.fingerprint, source.splits]).toEqual([undefined, undefined]);
      for await (const batch of source.batches(['x']))
        expect(batch.locate(1)).toBe(`${mock.url}/year=2020/${name}, row 2`);
      expect(await sourceColumns(source)).toMatchObject({ x: [0, 1, 2, 3, 4], year: Array(5).fill(2020) });
      await source.close();
      expect(readdirSync(cacheDir)).toEqual([]);
    });

    it('is an error when cut short', async () => {
      once((response) => response.end(parquet.subarray(0, -9)), gone);
      await expect(openSource(url, { cacheDir })).rejects.toThrow(`${mock.url}/year=2020/${name} is cut off`);
      expect(readdirSync(cacheDir)).toEqual([]);
    });
  });

  it('is named as the cause where it expires later', async () => {
    mock.objects.set('/a.parquet', parquet);
    mock.intercept = (_, response) => mock.requests.length > 3 && response.writeHead(403).end();
    await expect(readX(`${mock.url}/a.parquet`)).rejects.toThrow('has expired');
  });
});

describe('the first answer for Parquet', () => {
  const serveHalf = (response) => {
    const headers = { etag: '"a"', 'content-range': `bytes 0-${parquet.length - 1}/${parquet.length}` };
    response.writeHead(206, headers).write(parquet.subarray(0, -9));
  };

  it('is dropped unread where the server gives ranges', async () => {
    let dropped: Promise<unknown> | undefined;
    serve((request, response) => {
      if (dropped) return sendRange(request, response, parquet, { etag: '"a"' });
      dropped = new Promise((resolve) => response.on('close', resolve));
      serveHalf(response);
    });
    const source = await openSource(`${mock.url}/a.parquet`);
    await dropped;
    expect(source.fingerprint).toBeDefined();
    expect((await sourceColumns(source)).x).toEqual([0, 1, 2, 3, 4]);
  });

  it('is read to its end where the server takes one request at a time', async () => {
    const padded = Buffer.concat([parquet, Buffer.alloc(3e7), parquet]);
    let turn = Promise.resolve();
    serve((request, response) => {
      turn = turn.then(() => {
        sendRange(request, response, padded, { etag: '"a"' });
        return new Promise((resolve) => response.on('close', resolve));
      });
    });
    expect(await readX(`${mock.url}/a.parquet`)).toEqual([0, 1, 2, 3, 4]);
  });
});

describe('a date without a tag', () => {
  /** A server whose clock moves on five seconds with each request. */
  const now = () => new Date(1.7e12 + 5000 * mock.requests.length).toUTCString();

  it('is no sign of change where it is the time of the request', async () => {
    serve((_, response) => response.writeHead(200, { date: now(), 'last-modified': now() }).end(csv));
    expect(await readX(CSV)).toEqual(xs);
    serve((request, response) => sendRange(request, response, parquet, { date: now(), 'last-modified': now() }));
    expect(await readX(`${mock.url}/a.parquet`)).toEqual([0, 1, 2, 3, 4]);
  });

  it('is one where the file was older', async () => {
    const modified = () => (mock.requests.length === 1 ? new Date(0).toUTCString() : now());
    serve((request, response) => sendRange(request, response, parquet, { date: now(), 'last-modified': modified() }));
    await expect(readX(`${mock.url}/a.parquet`)).rejects.toThrow('changed while');
  });

  it('does not let the halves of two exports be joined', async () => {
    let cut = () => {};
    serve(({ socket }, response) => {
      response.writeHead(206, { date: now(), 'last-modified': now(), 'content-range': 'bytes 0-99/100' });
      response.write(randomBytes(50));
      cut = () => socket.destroy();
    });
    const source = await openBytes(CSV, { sequential: true });
    const read = async () => {
      for await (const _ of source.stream()) cut();
    };
    await expect(read()).rejects.toThrow('cannot resume');
  });
});

it.each([
  [503, 'Tue, 14 Nov 2023 22:13:21 GMT', 1000],
  [202, '0.3', 300],
])('waits after status %i for as long as "Retry-After: %s" says', async (status, after, milliseconds) => {
  const times = [];
  const headers = { date: 'Tue, 14 Nov 2023 22:13:20 GMT', 'retry-after': after };
  mock.intercept = (_, response) => times.push(performance.now()) === 1 && response.writeHead(status, headers).end();
  expect(await readX(CSV)).toEqual(xs);
  expect(times[1] - times[0]).toBeGreaterThan(0.95 * milliseconds);
});

it.each(['', 'Identity', 'aws-chunked', 'UTF-8'])('reads Parquet under "Content-Encoding: %s"', async (coding) => {
  serve((request, response) => sendRange(request, response, parquet, { etag: '"a"', 'content-encoding': coding }));
  expect(await readX(`${mock.url}/export`)).toEqual([0, 1, 2, 3, 4]);
});

it('follows redirects, and gives the password to the first origin alone', async () => {
  other.objects.set('/study.csv', csv);
  serve(({ url }, response) =>
    response.writeHead(302, { location: url === '/a' ? 'b' : `${other.url}/study.csv` }).end(),
  );
  expect(await readX(`${mock.url.replace('//', '//me:secret@')}/a`)).toEqual(xs);
  const logins = [...mock.requests, ...other.requests].map(({ headers }) => 'authorization' in headers);
  expect(logins).toEqual([true, true, false]);
  serve((_, response) => response.writeHead(307, { location: '/a' }).end());
  await expect(readX(CSV)).rejects.toThrow('without end');
});
