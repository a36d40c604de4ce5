import { realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { fileError } from '../../../../connectors/bytes/file-error.js';
import { displayName, schemeOf } from '../../../../connectors/bytes/location.js';
import { InputError } from '../../../../src/errors.js';

/** Follows links, as far as the path exists. */
function realPlace(path: string): Promise<string> {
  return realpath(path).catch(async () =>
    dirname(path) === path ? path : join(await realPlace(dirname(path)), basename(path)),
  );
}

/** Ends in a separator, so that /data does not cover /data2. Undefined where a server might read it as another place. */
async function canonical(location: string): Promise<string | undefined> {
  const scheme = schemeOf(location);
  if (scheme === 'file') return join(await realPlace(location), sep);
  if (scheme === 's3')
    return /\/\.\.?(\/|$)/.test(location) ? undefined : `s3${location.slice(2).replace(/\/?$/, '/')}`;
  if (!URL.canParse(location)) return undefined;
  const { origin, pathname } = new URL(location);
  return /(\.|%2e){2}(%2f|%5c|;)|(%2f|%5c)(\.|%2e){2}/i.test(pathname)
    ? undefined
    : origin + pathname.replace(/\/?$/, '/');
}

/** The places that a worker was started with. Its tasks reach nothing else. */
export class Roots {
  private constructor(private readonly prefixes: string[]) {}

  static async of(given: readonly string[] | undefined): Promise<Roots> {
    if (!given && dirname(resolve('.')) === resolve('.'))
      throw new InputError('A worker that starts in the top folder needs --root: the places that tasks may reach.');
    const prefixes: string[] = [];
    for (const root of given ?? ['.']) {
      const isPath = schemeOf(root) === 'file';
      const place = isPath
        ? await realpath(root).catch((error) => Promise.reject(fileError(error, 'read', root)))
        : root;
      const prefix = await canonical(place);
      if (prefix === undefined) throw new InputError(`--root ${displayName(root)} is no plain folder, prefix or URL.`);
      prefixes.push(prefix);
    }
    return new Roots(prefixes);
  }

  async covers(location: string): Promise<boolean> {
    const isPlain = schemeOf(location) !== 'file' || resolve(location) === location;
    const place = isPlain ? await canonical(location) : undefined;
    return place !== undefined && this.prefixes.some((prefix) => place.startsWith(prefix));
  }

  async require(location: string): Promise<void> {
    if (await this.covers(location)) return;
    throw new InputError(
      `${displayName(location)} is outside a worker's roots. Start every worker with a --root that holds it.`,
    );
  }
}
