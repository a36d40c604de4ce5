import { isUtf8 } from 'node:buffer';
import { InputError } from '../../src/errors.js';
import type { Content } from './content.js';
import { peekBytes, Rewindable } from './rewindable.js';

const UTF8_MARK = 'efbbbf';

function decoderFor(encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal: true });
  } catch {
    throw new InputError(`--encoding "${encoding}" is not known. Use a name such as utf-8, utf-16le or windows-1250.`);
  }
}

/** From a byte-order mark, or from the zero bytes that Latin text has in UTF-16. */
function markedEncoding(name: string, start: Buffer): string | undefined {
  const hex = start.toString('hex');
  if (/^(fffe0000|0000feff)/.test(hex)) throw new InputError(`${name} is in UTF-32. Save it as UTF-8.`);
  if (hex.startsWith(UTF8_MARK)) return 'utf-8';
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(hex)) return 'utf-16le';
  if (/^(feff|00(?!00)..00(?!00))/.test(hex)) return 'utf-16be';
  return undefined;
}

async function* transcode({ name, bytes }: Content, decoder: TextDecoder): AsyncGenerator<Uint8Array> {
  try {
    for await (const chunk of bytes.drain()) yield Buffer.from(decoder.decode(chunk, { stream: true }));
    yield Buffer.from(decoder.decode());
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
    throw new InputError(`${name} is cut off or is not valid ${decoder.encoding}. Export it again, or set --encoding.`);
  }
}

async function* skip(bytes: Rewindable<Uint8Array>, count: number): AsyncGenerator<Uint8Array> {
  let left = count;
  for await (const chunk of bytes.drain()) {
    if (chunk.length > left) yield chunk.subarray(left);
    left = Math.max(0, left - chunk.length);
  }
}

/** The content as UTF-8 with no byte-order mark. Unmarked bytes pass as they are: `TextReader` judges them. */
export async function asUtf8(content: Content, encoding: string | undefined): Promise<Content> {
  const start = await peekBytes(content.bytes, 4);
  const known = markedEncoding(content.name, start) ?? encoding;
  if (known === undefined) return content;
  const marked = start.toString('hex').startsWith(UTF8_MARK);
  const chunks = marked ? skip(content.bytes, 3) : transcode(content, decoderFor(known));
  return { name: content.name, bytes: new Rewindable(chunks) };
}

/** Makes strings of one file's bytes: as UTF-8 where they are valid, and otherwise as Windows-1252, with a warning. */
export class TextReader {
  private legacy: TextDecoder | undefined;

  constructor(
    private readonly name: string,
    private readonly warn: (warning: string) => void,
  ) {}

  read(bytes: Buffer, start: number, end: number): string {
    const text = bytes.toString('utf8', start, end);
    if (!text.includes('\ufffd') || isUtf8(bytes.subarray(start, end))) return text;
    if (!this.legacy)
      this.warn(`${this.name} is not UTF-8, so it was read as Windows-1252. If it is not, set --encoding.`);
    this.legacy ??= new TextDecoder('windows-1252');
    const { legacy } = this;
    return bytes
      .toString('latin1', start, end)
      .replace(/[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g, (run) => {
        const own = Buffer.from(run, 'latin1');
        // Without `stream`, some Node releases decode Windows-1252 as Latin-1.
        return isUtf8(own) ? own.toString() : legacy.decode(own, { stream: true });
      });
  }
}
