import { InputError } from '../../src/errors.js';
import { refuseForeignFile, SIGNATURE_BYTES } from './foreign-files.js';
import { peekBytes, Rewindable } from './rewindable.js';

/** The bytes of one file or stream, and what a message calls it. */
export interface Content {
  name: string;
  bytes: Rewindable<Uint8Array>;
  gzipped?: boolean;
}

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
    const start = await peekBytes(bytes, SIGNATURE_BYTES);
    if (start.length === 0) throw new InputError(`${name} is empty. Check the step that wrote it.`);
    refuseForeignFile(name, start);
    return { name, bytes, gzipped };
  } catch (error) {
    await bytes.close();
    throw error;
  }
}
