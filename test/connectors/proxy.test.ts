import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request as forward } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { afterAll, beforeEach, expect, it, vi } from 'vitest';
import { copyBytes } from '../../connectors/bytes/copy-bytes.js';
import { openBytes } from '../../connectors/bytes/open-bytes.js';
import { listObjects } from '../../connectors/bytes/s3-objects.js';
import { clogitnet } from '../support/command.js';
import { startObjectServer, useS3Endpoint } from '../support/object-server.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const mock = await startObjectServer();
const { host, port } = new URL(mock.url);
const bytes = Buffer.alloc(3 * 2 ** 20, 'abc');
const seen = [];

/** It passes requests to the mock alone, and asks for a login to open a tunnel. */
const proxy = createServer((request, response) => {
  const { method, url, headers } = request;
  seen.push(`${method} ${new URL(url).host} ${headers['proxy-authorization']}`);
  const options = { host: '127.0.0.1', port, path: url.slice(mock.url.length), method, headers };
  request.pipe(forward(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))));
}).on('connect', ({ url }, socket) => {
  seen.push(`CONNECT ${url}`);
  socket.end('HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 0\r\n\r\n');
});
await once(proxy.listen(0, '127.0.0.1'), 'listening');
const address = `127.0.0.1:${proxy.address().port}`;

afterAll(() => proxy.close().closeAllConnections());
beforeEach(() => {
  useS3Endpoint(mock.url);
  mock.objects = new Map([['/bucket/a', bytes]]);
  mock.requests.length = seen.length = 0;
});

it('sends HTTP and S3 through HTTP_PROXY, with its login', async () => {
  vi.stubEnv('HTTP_PROXY', `http://me:secret@${address}`);
  await copyBytes(`${mock.url}/bucket/a`, 's3://bucket/b');
  await copyBytes('s3://bucket/b', 's3://bucket/c');
  expect(mock.objects.get('/bucket/c').equals(bytes)).toBe(true);
  expect(seen).toEqual(mock.requests.map(({ method }) => `${method} ${host} Basic ${btoa('me:secret')}`));
});

it('asks https_proxy for a tunnel, and says when it wants a login', async () => {
  vi.stubEnv('https_proxy', address);
  await expect(openBytes(`https://${host}/bucket/a`)).rejects.toThrow('the proxy answered 407');
  vi.stubEnv('AWS_ENDPOINT_URL', `https://${host}`);
  await expect(listObjects('s3://bucket/')).rejects.toThrow('the proxy answered 407');
  expect(seen).toEqual([`CONNECT ${host}`, `CONNECT ${host}`]);
});

it('checks the certificate of an IP address through a tunnel', async ({ skip, onTestFinished }) => {
  const [key, cert] = [path('key.pem'), path('cert.pem')];
  const words = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1'.split(' ');
  skip(spawnSync('openssl', [...words, '-keyout', key, '-out', cert]).status !== 0 && !process.env.CI);
  const server = createSecureServer({ key: readFileSync(key), cert: readFileSync(cert) }, (_, response) =>
    response.end('set,case,x\n1,1,2\n1,0,1\n2,1,0\n2,0,3\n'),
  );
  const tunnels = createServer().on('connect', ({ url }, socket) => {
    seen.push(url);
    const onward = connect(server.address().port, '127.0.0.1').on('error', () => {});
    socket.on('error', () => {}).write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(onward).pipe(socket);
  });
  for (const each of [server, tunnels]) {
    await once(each.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void each.close());
  }
  const target = `127.0.0.1:${server.address().port}`;
  vi.stubEnv('HTTPS_PROXY', `http://127.0.0.1:${tunnels.address().port}`);
  const args = ['fit', `https://${target}/a.csv`, '--set', 'set', '--outcome', 'case', '--out', path('result')];
  expect((await clogitnet(args, { env: { NODE_EXTRA_CA_CERTS: cert } })).status).toBe(0);
  expect(seen).toEqual([target]);
});

it('goes straight to a host in NO_PROXY', async () => {
  vi.stubEnv('ALL_PROXY', `http://${address}`);
  vi.stubEnv('NO_PROXY', '.example.org, 127.0.0.1');
  await copyBytes(`${mock.url}/bucket/a`, 's3://bucket/b');
  expect([mock.objects.has('/bucket/b'), seen]).toEqual([true, []]);
});

it('passes over a SOCKS proxy', async () => {
  vi.stubEnv('ALL_PROXY', `socks5://${address}`);
  await copyBytes(`${mock.url}/bucket/a`, 's3://bucket/c');
  expect([mock.objects.has('/bucket/c'), seen]).toEqual([true, []]);
});

it('refuses a proxy of another kind, without quoting it', async () => {
  vi.stubEnv('ALL_PROXY', `ftp://me:secret@${address}`);
  const message = /^The proxy in (?!.*secret)/;
  await expect(openBytes(`${mock.url}/bucket/a`)).rejects.toThrow(message);
  await expect(listObjects('s3://bucket/')).rejects.toThrow(message);
});
