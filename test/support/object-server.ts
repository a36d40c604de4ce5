import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, vi } from 'vitest';

/** The machine's own proxy must not carry a test's requests. */
function useNoProxy() {
  for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) vi.stubEnv(name, undefined);
}

/** Points the AWS SDK, here and in child processes, at a loopback server and nowhere else. */
export function useS3Endpoint(url) {
  useNoProxy();
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  const settings = {
    AWS_ENDPOINT_URL: url,
    AWS_ACCESS_KEY_ID: 'S3RVER',
    AWS_SECRET_ACCESS_KEY: 'S3RVER',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CONFIG_FILE: join(tmpdir(), 'no-aws-config'),
    AWS_SHARED_CREDENTIALS_FILE: join(tmpdir(), 'no-aws-credentials'),
  };
  for (const [name, value] of Object.entries(settings)) vi.stubEnv(name, value);
}

/** Await at the top of a test file. Starts s3rver with the bucket `bucket`, and returns its URL. */
export async function startS3rver() {
  const { default: S3rver } = await import('s3rver');
  const directory = mkdtempSync(join(tmpdir(), 'test-clogitnet-s3-'));
  const server = new S3rver({
    address: '127.0.0.1',
    port: 0,
    silent: true,
    directory,
    configureBuckets: [{ name: 'bucket' }],
  });
  const { port } = await server.run();
  afterAll(async () => {
    server.httpServer.closeAllConnections();
    await server.close();
    rmSync(directory, { recursive: true, force: true });
  });
  return `http://127.0.0.1:${port}`;
}

const tags = new WeakMap();

function tagOf(bytes) {
  if (!tags.has(bytes)) tags.set(bytes, `"${createHash('md5').update(bytes).digest('hex')}"`);
  return tags.get(bytes);
}

function listing(objects, url) {
  const prefix = `/bucket/${url.searchParams.get('prefix') ?? ''}`;
  const paths = [...objects.keys()].filter((path) => path.startsWith(prefix)).sort();
  const first = Number(url.searchParams.get('continuation-token') ?? 0);
  const contents = paths
    .slice(first, first + 2)
    .map(
      (path) =>
        `<Contents><Key>${path.slice('/bucket/'.length)}</Key><Size>${objects.get(path).length}</Size></Contents>`,
    );
  return `<ListBucketResult><IsTruncated>${first + 2 < paths.length}</IsTruncated>
    <NextContinuationToken>${first + 2}</NextContinuationToken>${contents.join('')}</ListBucketResult>`;
}

/**
 * Await at the top of a test file. A web server with ranges, and enough of S3 for the bucket `bucket`, listed two keys
 * a page. `objects` maps paths to bytes. `intercept(request, response)` returns true where it has answered.
 */
export async function startObjectServer() {
  useNoProxy();
  const mock = { url: '', objects: new Map(), requests: [], intercept: undefined };
  const server = createServer(async (request, response) => {
    const { method, headers } = request;
    const url = new URL(request.url, mock.url);
    const path = decodeURIComponent(url.pathname);
    mock.requests.push({ method, path, headers });
    if (mock.intercept?.(request, response)) return;
    if (url.searchParams.has('list-type')) return response.end(listing(mock.objects, url));
    const sent = Buffer.concat(await request.toArray());
    const bytes = mock.objects.get(path);
    const etag = bytes && tagOf(bytes);
    if ((headers['if-match'] && headers['if-match'] !== etag) || (headers['if-none-match'] && bytes)) {
      return response.writeHead(412).end();
    }
    if (method === 'PUT') mock.objects.set(path, sent);
    if (method === 'PUT') response.setHeader('etag', tagOf(sent));
    if (method === 'DELETE') mock.objects.delete(path);
    if (method === 'PUT' || method === 'DELETE') return response.end();
    if (!bytes) return response.writeHead(404).end();
    const asked = headers.range?.replace(/-$/, `-${bytes.length}`) ?? '';
    const [, start, last] = /^bytes=(\d+)-(\d+)$/.exec(asked)?.map(Number) ?? [];
    if (start === undefined) return response.writeHead(200, { etag, 'content-length': bytes.length }).end(bytes);
    if (start >= bytes.length) return response.writeHead(416, { etag }).end();
    const part = bytes.subarray(start, last + 1);
    const range = `bytes ${start}-${start + part.length - 1}/${bytes.length}`;
    response.writeHead(206, { etag, 'content-length': part.length, 'content-range': range }).end(part);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  mock.url = `http://127.0.0.1:${server.address().port}`;
  afterAll(() => {
    server.closeAllConnections();
    server.close();
  });
  return mock;
}
