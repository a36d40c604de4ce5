import { InputError } from '../../src/errors.js';

export type Scheme = 'file' | 's3' | 'http';

const URL_START = /^([a-z][a-z\d+.-]+):\/\//i;
const SCHEMES = new Map<string, Scheme>([
  ['s3', 's3'],
  ['http', 'http'],
  ['https', 'http'],
]);

/** A location fit for messages and results: a URL loses its password and its query, where signatures live. */
export function displayName(location: string): string {
  if (!URL_START.test(location)) return location;
  // A password may hold a slash. A colon before digits alone is a port.
  const withoutUser = location.replace(/^([^/]*\/\/)(?:[^/?#]*:(?!\d*(?:[/?#]|$)).*@|[^/?#]*@)/s, '$1');
  return /^s3:/i.test(location) ? withoutUser : withoutUser.replace(/[?#].*$/s, '');
}

export function schemeOf(location: string): Scheme {
  const prefix = URL_START.exec(location)?.[1].toLowerCase();
  const scheme = prefix === undefined ? 'file' : SCHEMES.get(prefix);
  if (scheme) return scheme;
  throw new InputError(`Cannot open ${displayName(location)}. Give a path, an s3:// or an https:// location.`);
}

export function changedError(name: string): InputError {
  return new InputError(`${name} changed while it was being read. Run again once it is complete.`);
}

/** The rest of a version counts only for a cache. Where a server gives no tag or date, it is random. */
export const UNVERSIONED = '#unversioned';

export function isSameVersion(a: string, b: string): boolean {
  return a.split(UNVERSIONED)[0] === b.split(UNVERSIONED)[0];
}
