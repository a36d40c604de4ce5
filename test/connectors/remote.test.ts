import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { createOutput } from '../../connectors/bytes/create-output.js';
import { openBytes } from '../../connectors/bytes/open-bytes.js';
import { deleteObject, getObject, listObjects, putObject } from '../../connectors/bytes/s3-objects.js';
import { listFiles } from '../../connectors/dataset/list-files.js';
import { openParquet } from '../../connectors/parquet/source.js';
import { InputError } from '../../src/errors.js';
import { duck } from '../support/duckdb.js';
import { startObjectServer, startS3rver, useS3Endpoint } from '../support/object-server.js';
import { parquetColumns, sourceColumns } from '../support/parquet.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const mock = await startObjectServer();
const s3rver = await startS3rver();
const noise = randomBytes(100_000);
let wide: Buffer;

async function streamed(source) {
  const chunks = [];
  for await (const chunk of source.stream()) chunks.push(chunk);
  return Buffer.concat(chunks);
}

async function digest(location) {
  const source = await openParquet(location);
  const names = source.fields.map(({ name }) => name);
  const hash = createHash('md5');
  for await (const batch of source.batches(names))
    for (const name of names) hash.update((await batch.numbers(name)).values);
  await source.close();
  return hash.digest('hex');
}

/** Answers the next `times` GET requests with `answer`. */
function interceptGets(times, answer) {
  let left = times;
  mock.intercept = (request, response) => {
    if (request.method !== 'GET' || left-- <= 0) return false;
    answer(request, response);
    return true;
  };
}

beforeAll(async () => {
  const columns = Array.from({ length: 40 }, (_, j) => `sin(i + ${j}) as x${j}`);
  await duck(`copy (select i, ${columns} from range(50000) t(i)) to '${path('wide.parquet')}' (row_group_size 45056)`);
  wide = readFileSync(path('wide.parquet'));
});

beforeEach(() => {
  useS3Endpoint(mock.url);
  mock.intercept = undefined;
  mock.requests.length = 0;
  mock.objects = new Map([
    ['/bucket/wide.parquet', wide],
    ['/bucket/noise', noise],
    ['/bucket/empty', Buffer.alloc(0)],
  ]);
});

describe.each(['s3://bucket', `${mock.url}/bucket`].map((root) => [root.split(':')[0], root]))('over %s', (_, root) => {
  it('reads a Parquet file as from disk, in few requests', async () => {
    expect(await digest(`${root}/wide.parquet`)).toBe(await digest(path('wide.parquet')));
    expect(mock.requests.length).toBeLessThan(25);
  });

  it('fetches only the columns and row groups in use, in any order', async () => {
    const source = await openParquet(`${root}/wide.parquet`, { where: 'i < 3' });
    for await (const batch of source.batches(['x30', 'x2', 'x17'])) {
      for (const j of [17, 30, 2]) expect((await batch.numbers(`x${j}`)).values[2]).toBeCloseTo(Math.sin(2 + j), 14);
    }
    await source.close();
    const fetched = mock.requests.map(({ headers }) => /(\d+)-(\d+)/.exec(headers.range ?? '0-0'));
    expect(fetched.reduce((sum, [, from, to]) => sum + (to - from), 0)).toBeLessThan(wide.length / 5);
  });

  it('retries a busy server and a dropped connection', async () => {
    const source = await openBytes(`${root}/noise`);
    interceptGets(2, (_request, response) => response.writeHead(503).end());
    expect((await streamed(source)).equals(noise)).toBe(true);
    interceptGets(1, (request) => request.socket.destroy());
    expect((await streamed(source)).equals(noise)).toBe(true);
  });

  it('takes up a transfer where it broke off', async () => {
    const source = await openBytes(`${root}/noise`);
    const etag = source.version.slice(source.version.indexOf('"'));
    interceptGets(1, (request, response) => {
      response.writeHead(206, { etag, 'content-length': 100_000, 'content-range': 'bytes 0-99999/100000' });
      response.write(noise.subarray(0, 1000), () => setTimeout(() => request.socket.destroy(), 100));
    });
    expect((await streamed(source)).equals(noise)).toBe(true);
    expect(mock.requests.at(-1).headers.range).toMatch(/^bytes=(0|1000)-99999$/);
  });

  it('gives up on a server that keeps failing, and blames no input', async () => {
    const source = await openBytes(`${root}/noise`);
    interceptGets(Infinity, (_request, response) => response.writeHead(500).end());
    const error = await streamed(source).catch((caught) => caught);
    expect(error.message).toMatch(/^Gave up on .*noise.*500/);
    expect(error).not.toBeInstanceOf(InputError);
  });

  it('notices an object that changes while it is read', async () => {
    const bytes = await openBytes(`${root}/noise`);
    const table = await openParquet(`${root}/wide.parquet`);
    mock.objects
      .set('/bucket/noise', randomBytes(noise.length))
      .set('/bucket/wide.parquet', Buffer.from(wide).fill(0, 9, 99));
    await expect(bytes.read(new Uint8Array(9), 5)).rejects.toThrow('changed while it was being read');
    await expect(sourceColumns(table)).rejects.toThrow('changed while it was being read');
  });

  it('names a missing or empty object', async () => {
    await expect(openBytes(`${root}/absent`)).rejects.toThrow(InputError);
    await expect(openParquet(`${root}/empty`)).rejects.toThrow('empty is empty');
  });

  it('stops waiting when it is cancelled', async () => {
    const controller = new AbortController();
    const source = await openBytes(`${root}/noise`, { signal: controller.signal });
    interceptGets(1, () => controller.abort(new Error('cancelled')));
    await expect(streamed(source)).rejects.toThrow('cancelled');
  });
});

describe('a URL', () => {
  it('sends its password, and keeps that and its query out of errors', async () => {
    const url = `${mock.url.replace('//', '//me:s%40cret@')}/absent.parquet?signature=hidden`;
    const error = await openParquet(url).catch((caught) => caught);
    expect(mock.requests[0].headers.authorization).toBe(`Basic ${btoa('me:s@cret')}`);
    expect(error.message).toContain(`${mock.url}/absent.parquet: the server answered 404`);
    expect(inspect(error)).not.toMatch(/cret|hidden/);
  });

  it('streams from a server with no ranges, tags or dates, and never trusts its version', async () => {
    interceptGets(Infinity, (_request, response) =>
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(noise)),
    );
    const source = await openBytes(`${mock.url}/any`);
    expect((await streamed(source)).equals(noise)).toBe(true);
    expect((await openBytes(`${mock.url}/any`, { version: source.version })).version).not.toBe(source.version);
    await expect(openParquet(`${mock.url}/any`)).rejects.toThrow('Save it as a file first');
  });
});

describe('S3', () => {
  it('lists a dataset over several pages', async () => {
    const keys = ['y=1/a.pq', 'y=1/b.pq', 'y=1/.a.pq.crc', 'y=10/a.pq', 'y=2/a.pq', '_SUCCESS', '_temporary/0/a.pq'];
    for (const key of keys) mock.objects.set(`/bucket/data/${key}`, noise);
    for (const marker of ['data/', 'data/y=1', 'data/y=2/']) mock.objects.set(`/bucket/${marker}`, Buffer.alloc(0));
    mock.objects.set('/bucket/data2/a.pq', noise);
    const listed = async (location) =>
      (await listFiles([location])).map((file) => `${file.location} ${file.partitions}`);
    const all = ['y=1/a.pq y,1', 'y=1/b.pq y,1', 'y=2/a.pq y,2', 'y=10/a.pq y,10'].map(
      (end) => `s3://bucket/data/${end}`,
    );
    expect(await listed('s3://bucket/data')).toEqual(all);
    expect(await listed('s3://bucket/data/y=?/a.*')).toEqual([all[0], all[2]]);
    await expect(listed('s3://bucket/dat')).rejects.toThrow('no such file or folder');
  });

  it('refuses a listing that is cut off with no way on', async () => {
    interceptGets(1, (_request, response) =>
      response.end('<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>'),
    );
    await expect(listObjects('s3://bucket/')).rejects.toThrow('incomplete');
  });

  it('puts an object only over the one that was seen', async () => {
    const location = 's3://bucket/pointer';
    expect(await putObject(location, Buffer.from('a'), { replaces: null })).toBe(true);
    expect(await putObject(location, Buffer.from('b'), { replaces: null })).toBe(false);
    const { tag } = await getObject(location);
    expect(await putObject(location, Buffer.from('c'), { replaces: tag })).toBe(true);
    expect(await putObject(location, Buffer.from('d'), { replaces: tag })).toBe(false);
    expect(String(mock.objects.get('/bucket/pointer'))).toBe('c');
  });

  it('writes in parts, reads, lists and deletes on s3rver', async () => {
    useS3Endpoint(s3rver);
    const location = 's3://bucket/out/site=a b/wide.parquet';
    const output = await createOutput(location);
    await output.write(wide);
    expect(await getObject(location)).toBeUndefined();
    await output.finish();
    const abandoned = await createOutput(location);
    await abandoned.write(Buffer.alloc(9 * 2 ** 20));
    await abandoned.abort();
    expect(wide.equals((await getObject(location)).bytes)).toBe(true);
    expect(await parquetColumns('s3://bucket/out', { where: 'i = 49999', names: ['i', 'site'] })).toEqual({
      i: [49999],
      site: ['a b'],
    });
    await deleteObject(location);
    expect(await listObjects('s3://bucket/out/')).toEqual([]);
  });
});
