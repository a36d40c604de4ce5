import { createHash, randomBytes } from 'node:crypto';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createOutput } from '../../connectors/bytes/create-output.js';
import { openBytes } from '../../connectors/bytes/open-bytes.js';
import { getObject, listObjects, putObject } from '../../connectors/bytes/s3-objects.js';
import { partBytes } from '../../connectors/bytes/s3-output.js';
import { listFiles } from '../../connectors/dataset/list-files.js';
import { startObjectServer, useS3Endpoint } from '../support/object-server.js';

const mock = await startObjectServer();
const MIB = 2 ** 20;
const large = randomBytes(11 * MIB);
const small = Buffer.from('small');
const md5 = (bytes, encoding) => createHash('md5').update(bytes).digest(encoding);

beforeEach(() => {
  useS3Endpoint(mock.url);
  vi.stubEnv('CLOGITNET_S3_PART_MB', '5');
  // The shortest pauses between attempts.
  vi.spyOn(Math, 'random').mockReturnValue(0);
  mock.intercept = undefined;
  mock.requests.length = 0;
  mock.objects = new Map(['a', 'b', 'c'].map((name) => [`/bucket/t/${name}`, small]));
});

/** Gives the mock multipart uploads. `fault(step, response, act)` returns true where it has answered instead. */
function takeUploads(fault = () => false) {
  const upload = { parts: [], tag: undefined };
  const steps = {
    create: () => '<InitiateMultipartUploadResult><UploadId>1</UploadId></InitiateMultipartUploadResult>',
    part(response, query, sent) {
      upload.parts[query.get('partNumber') - 1] = sent;
      response.setHeader('etag', `"${md5(sent, 'hex')}"`);
    },
    complete(response) {
      if (upload.tag) response.statusCode = 404;
      if (upload.tag) return '<Error><Code>NoSuchUpload</Code></Error>';
      upload.tag = `"${md5(Buffer.concat(upload.parts.map((part) => md5(part))), 'hex')}-${upload.parts.length}"`;
      mock.objects.set('/bucket/large', Buffer.concat(upload.parts));
      return ` \n<CompleteMultipartUploadResult><ETag>${upload.tag}</ETag></CompleteMultipartUploadResult>\n`;
    },
  };
  mock.intercept = (request, response) => {
    const query = new URL(request.url, mock.url).searchParams;
    if (request.method === 'HEAD' && upload.tag) return response.writeHead(200, { etag: upload.tag }).end();
    if (!query.has('uploads') && !query.has('uploadId')) return false;
    const step = query.has('uploads') ? 'create' : query.has('partNumber') ? 'part' : 'complete';
    return request.toArray().then((chunks) => {
      const act = () => steps[step](response, query, Buffer.concat(chunks));
      if (!fault(step, response, act)) response.end(act());
    });
  };
  return upload;
}

async function writeLarge() {
  const output = await createOutput('s3://bucket/large');
  await output.write(large);
  await output.finish();
}

describe.each([
  ['nothing', ''],
  ['a web page', '<!DOCTYPE html><html><body>Please log in<br></body></html>'],
  ['an error', '<Error><Code>InvalidPart</Code><ETag>"a"</ETag></Error>\n'],
  ['half a document', '<ListBucketResult><IsTruncated>false</IsTruncated><Contents><Key>t/c</Key></Contents>'],
])('status 200 with %s', (_, body) => {
  it('does not end a listing', async () => {
    let left = 2;
    mock.intercept = ({ url }, response) => url.includes('continuation') && left-- > 0 && response.end(body);
    expect((await listObjects('s3://bucket/t/')).map(({ path }) => path)).toEqual(['a', 'b', 'c']);
    left = Infinity;
    await expect(listObjects('s3://bucket/t/')).rejects.toThrow(/^Gave up.*answered 200/);
  });

  it('does not pass for a step of an upload', async () => {
    const failed = new Set();
    takeUploads((step, response) => !failed.has(step) && failed.add(step) && response.end(body));
    await writeLarge();
    expect(mock.objects.get('/bucket/large').equals(large)).toBe(true);
    takeUploads((step, response) => step === 'complete' && response.end(body));
    await expect(writeLarge()).rejects.toThrow(/^Gave up.*answered 200/);
  });

  it('does not pass for an object, or for having stored one', async () => {
    mock.intercept = (_, response) => mock.requests.length % 2 === 1 && response.end(body);
    expect((await openBytes('s3://bucket/t/a')).size).toBe(small.length);
    expect(Buffer.from((await getObject('s3://bucket/t/a')).bytes)).toEqual(small);
    let left = 1;
    mock.intercept = ({ method }, response) => method === 'PUT' && left-- > 0 && response.end(body);
    await putObject('s3://bucket/t/a', Buffer.from('other'));
    expect(String(mock.objects.get('/bucket/t/a'))).toBe('other');
  });
});

it('finishes an upload whose last reply alone was lost', async () => {
  let left = 1;
  takeUploads((step, response, act) => step === 'complete' && left-- > 0 && act() && response.end());
  await writeLarge();
  expect(mock.objects.get('/bucket/large').equals(large)).toBe(true);
});

it('uploads equal parts, and a checksum with every body', async () => {
  const { parts } = takeUploads();
  await writeLarge();
  await putObject('s3://bucket/small', small);
  expect(parts.map(({ length }) => length / MIB)).toEqual([5, 5, 1]);
  const sums = mock.requests.filter(({ method }) => method === 'PUT').map(({ headers }) => headers['content-md5']);
  expect(sums).toEqual([...parts, small].map((bytes) => md5(bytes, 'base64')));
  vi.stubEnv('CLOGITNET_S3_PART_MB', '4');
  await expect(writeLarge()).rejects.toThrow('from 5 to');
});

it('lets the parts of a very large upload grow, unless their size is set', () => {
  const sizes = () => Array.from({ length: 10_000 }, (_, k) => partBytes(k + 1) / MIB);
  expect(new Set(sizes())).toEqual(new Set([5]));
  vi.stubEnv('CLOGITNET_S3_PART_MB', '');
  expect(new Set(sizes().slice(0, 5000))).toEqual(new Set([8]));
  expect(sizes().reduce((sum, size) => sum + size)).toBeGreaterThan(5 * 2 ** 20);
});

it('writes to a store that has no conditional writes, but not over what it has not seen', async () => {
  mock.intercept = ({ method, headers }, response) =>
    method === 'PUT' && (headers['if-match'] || headers['if-none-match']) && response.writeHead(501).end();
  const put = (text, replaces) => putObject('s3://bucket/pointer', Buffer.from(text), { replaces });
  expect([await put('a', null), await put('b', null)]).toEqual([true, false]);
  const { tag } = await getObject('s3://bucket/pointer');
  expect([await put('c', tag), await put('d', tag)]).toEqual([true, false]);
  expect(String(mock.objects.get('/bucket/pointer'))).toBe('c');
});

it('looks past the empty objects that mark folders', async () => {
  for (const key of ['t', 't/y=1', 't/y=1_$folder$', 'empty']) mock.objects.set(`/bucket/${key}`, Buffer.alloc(0));
  mock.objects.set('/bucket/t/y=1/m=2/d', small);
  const listed = async (key) => (await listFiles([`s3://bucket/${key}`])).map(({ location }) => location.slice(12));
  expect(await listed('t')).toEqual(['t/a', 't/b', 't/c', 't/y=1/m=2/d']);
  expect(await listed('empty')).toEqual(['empty']);
});

it('reads a public bucket without keys, when told to', async () => {
  vi.stubEnv('AWS_ACCESS_KEY_ID', undefined);
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', undefined);
  await expect(listObjects('s3://bucket/t/')).rejects.toThrow('set AWS_NO_SIGN_REQUEST=yes');
  vi.stubEnv('AWS_NO_SIGN_REQUEST', 'YES');
  expect(await listObjects('s3://bucket/t/')).toHaveLength(3);
  expect(Buffer.from((await getObject('s3://bucket/t/a')).bytes)).toEqual(small);
  expect(mock.requests.filter(({ headers }) => headers.authorization)).toEqual([]);
});
