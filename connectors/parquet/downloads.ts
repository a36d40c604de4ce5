import { appendFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import { changedError, isSameVersion, schemeOf } from '../bytes/location.js';
import { readEach } from '../bytes/read-each.js';
import type { Input } from '../text/input.js';
import { MAGIC } from './format.js';

// A URL may work only once, so its first answer is held back, unread, until a second request has given a range.

/** A server that takes one request at a time never answers the second until the first is read. */
const PATIENCE_MS = 1000;

/** A URL that is used up may answer with a page of its own. Other Parquet shows that the file has changed. */
async function askAgain(input: Input, signal: AbortSignal | undefined): Promise<'ranges' | 'changed' | 'nothing'> {
  if (!input.repeatable) return 'nothing';
  const { openHttp } = await import('../bytes/http.js');
  const version = (await input.version()) as string;
  const source = await openHttp(input.location as string, { version, signal }).catch(() => undefined);
  await source?.close();
  if (!source?.seekable || source.size < MAGIC.length) return 'nothing';
  if (isSameVersion(version, source.version)) return 'ranges';
  const start = Buffer.alloc(MAGIC.length);
  return source.read(start, 0).then(
    () => (start.toString('latin1') === MAGIC ? 'changed' : 'nothing'),
    () => 'changed',
  );
}

/** Copies of the Parquet files whose URLs cannot be read in ranges. */
export class Downloads {
  /** The copies, by their URLs. */
  readonly paths = new Map<string, string>();
  private scratch: ScratchFolder | undefined;

  constructor(
    private readonly cacheDir: string | undefined,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** Closes the URLs among `inputs`. */
  async add(inputs: readonly Input[]): Promise<void> {
    const urls = inputs.filter(({ location = '' }) => schemeOf(location) === 'http');
    const copy = (k: number): Promise<string | undefined> =>
      this.copyUnlessRanged(urls[k], `download-${k}`).finally(() => urls[k].close());
    for await (const [path, k] of readEach([...urls.keys()], true, copy))
      if (path !== undefined) this.paths.set(urls[k].location as string, path);
  }

  remove(): void {
    this.scratch?.remove();
  }

  private async copyUnlessRanged(input: Input, name: string): Promise<string | undefined> {
    const { bytes, name: url } = await input.open();
    let isWanted = true;
    const asked = askAgain(input, this.signal);
    void asked.then((answer) => (isWanted = answer === 'nothing'));
    await Promise.race([asked, sleep(PATIENCE_MS, undefined, { ref: false })]);
    let path: string | undefined;
    for await (const chunk of bytes.drain()) {
      if (!isWanted) break;
      this.scratch ??= new ScratchFolder(this.cacheDir);
      path = join(this.scratch.path, name);
      await appendFile(path, chunk);
    }
    if ((await asked) === 'changed') throw changedError(url);
    return isWanted ? path : undefined;
  }
}
