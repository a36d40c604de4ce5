import { isIP } from 'node:net';
import type { RedisOptions } from 'ioredis';
import { InputError } from '../../src/errors.js';

export interface RedisAddress {
  /** For messages: the URL without its user and password. */
  name: string;
  options: RedisOptions;
}

const DEFAULT_PORT = 6379;

function parse(text: string): RedisAddress | undefined {
  const url = new URL(text);
  const database = /^\/?(\d*)$/.exec(url.pathname);
  if (!/^rediss?:$/.test(url.protocol) || !url.hostname || !database || url.search || url.hash) return undefined;
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = Number(url.port || DEFAULT_PORT);
  const db = Number(database[1]);
  return {
    name: `${url.protocol}//${url.hostname}:${port}${db ? `/${db}` : ''}`,
    options: {
      host,
      port,
      db,
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || process.env.CLOGITNET_REDIS_PASSWORD || undefined,
      tls: url.protocol === 'rediss:' ? { servername: isIP(host) ? undefined : host } : undefined,
    },
  };
}

/** A URL that cannot be read is never quoted, since any part of it may be the password. */
export function redisAddress(url: string): RedisAddress {
  try {
    const address = parse(url);
    if (address) return address;
  } catch {}
  throw new InputError(
    '--redis must be of the form redis://user:password@host:port/database, or rediss:// for TLS; only the host is required. Percent-encode any / ? # or % in the password.',
  );
}
