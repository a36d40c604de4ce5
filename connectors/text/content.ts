import { InputError } from '../../src/errors.js';
import { peekBytes, Rewindable } from './rewindable.js';

/** The bytes of one file or stream, and what a message calls it. */
export interface Content {
  name: string;
  bytes: Rewindable<Uint8Array>;
  gzipped?: boolean;
}

/** The first bytes of files that people pass by mistake, in hexadecimal, and the way out. */
const FOREIGN: [RegExp, string][] = [
  [/^(504b0304|d0cf11e0)/, 'a spreadsheet or a zip archive. Save the table in it as CSV'],
  [/^(28b52ffd|fd377a585a00|425a683[1-9]3141|04224d18)/, 'compressed, but not with gzip. Decompress it first'],
];

async function* gunzip({ name, bytes }: Content): AsyncGenerator<Uint8Array> {
  const [{ createGunzip }, { pipeline }] = await Promise.all([import('node:zlib'), import('node:stream')]);
  try {
    yield* pipeline(bytes.drain(), createGunzip({ chunkSize: 2 ** 17 }), () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    const cause = code === 'Z_BUF_ERROR' ? 'is cut off: its gzip stream ends early' : `is damaged (gzip: ${message})`;
    throw new InputError(`${name} ${cause}. Copy or export it again.`);
  }
}

/** Undoes gzip, whatever the name says, and refuses what is empty. */
export async function openContent(name: string, chunks: AsyncIterable<Uint8Array>): Promise<Content> {
  let bytes = new Rewindable(chunks);
  try {
    const gzipped = (await peekBytes(bytes, 2)).toString('hex') === '1f8b';
    if (gzipped) bytes = new Rewindable(gunzip({ name, bytes }));
    const start = (await peekBytes(bytes, 8)).toString('hex');
    if (start === '') throw new InputError(`${name} is empty. Check the step that wrote it.`);
    const foreign = FOREIGN.find(([pattern]) => pattern.test(start));
    if (foreign) throw new InputError(`${name} is ${foreign[1]}.`);
    return { name, bytes, gzipped };
  } catch (error) {
    await bytes.close();
    throw error;
  }
}
