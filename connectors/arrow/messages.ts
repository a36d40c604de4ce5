import { Footer } from 'apache-arrow/fb/footer';
import { Message } from 'apache-arrow/fb/message';
import { MessageHeader } from 'apache-arrow/fb/message-header';
import { Schema } from 'apache-arrow/fb/schema';
import { ByteBuffer } from 'flatbuffers';
import { MB } from '../../src/system/byte-size.js';
import type { ByteSource } from '../bytes/byte-source.js';
import { Cursor, CutOff } from './cursor.js';
import { type IpcField, present, readSchema } from './metadata.js';
import { checkRange, Damage, MAX_METADATA_BYTES } from './types.js';

export const FILE_MAGIC = 'ARROW1';
const CONTINUATION = -1;
const BLOCK_BYTES = 24;

export interface Framed {
  message: Message;
  metadataBytes: number;
  bodyLength: number;
}

/** The dictionary and record batches of a stream or a file. Each comes with the cursor at the start of its body. */
export interface Messages {
  fields: IpcField[];
  cursor: Cursor;
  each(): AsyncIterable<Framed>;
}

async function readMetadata(cursor: Cursor, length: number): Promise<ByteBuffer> {
  if (length < 0 || length > MAX_METADATA_BYTES) {
    throw new Damage(`it declares ${length} bytes of metadata, and the limit is ${MAX_METADATA_BYTES / MB} MB`);
  }
  return new ByteBuffer(await cursor.read(length));
}

/** Undefined at the end-of-stream marker. */
async function readMessage(cursor: Cursor): Promise<Framed | undefined> {
  let length = (await cursor.read(4)).readInt32LE();
  if (length === CONTINUATION) length = (await cursor.read(4)).readInt32LE();
  if (length === 0) return undefined;
  const message = Message.getRootAsMessage(await readMetadata(cursor, length));
  const bodyLength = Number(message.bodyLength());
  checkRange(0, bodyLength, Number.MAX_SAFE_INTEGER);
  return { message, metadataBytes: length, bodyLength };
}

/** A stream must have its end marker: without one, the output of a writer that died would pass for whole. */
export async function streamMessages(name: string, chunks: AsyncIterable<Uint8Array>): Promise<Messages> {
  const cursor = Cursor.overStream(chunks);
  const first = await readMessage(cursor);
  if (first?.message.headerType() !== MessageHeader.Schema) throw new Damage('it does not start with a schema');
  async function* each(): AsyncGenerator<Framed> {
    for (let framed = await readMessage(cursor); framed; framed = await readMessage(cursor)) {
      const end = cursor.position + framed.bodyLength;
      yield framed;
      cursor.position = end;
    }
    if (!(await cursor.atEnd())) throw new Damage('more data follow its end marker');
  }
  return { fields: readSchema(name, present(first.message.header(new Schema())), first.metadataBytes), cursor, each };
}

/** A file is read by its footer, since writers differ in what they put at its start. */
export async function fileMessages(name: string, file: Pick<ByteSource, 'size' | 'read'>): Promise<Messages> {
  const cursor = Cursor.overFile(file);
  const tailStart = file.size - FILE_MAGIC.length - 4;
  cursor.position = tailStart;
  const tail = await cursor.read(FILE_MAGIC.length + 4);
  if (tail.toString('latin1', 4) !== FILE_MAGIC) throw new CutOff();
  const length = tail.readInt32LE();
  cursor.position = tailStart - length;
  const footer = Footer.getRootAsFooter(await readMetadata(cursor, length));
  const offsets: number[] = [];
  for (const list of ['dictionaries', 'recordBatches'] as const) {
    const count = footer[`${list}Length`]();
    checkRange(0, count * BLOCK_BYTES, length);
    for (let k = 0; k < count; k++) offsets.push(Number(present(footer[list](k)).offset()));
  }
  if (new Set(offsets).size < offsets.length) throw new Damage('its footer lists a batch twice');
  async function* each(): AsyncGenerator<Framed> {
    for (const offset of offsets) {
      cursor.position = offset;
      yield present(await readMessage(cursor));
    }
  }
  return { fields: readSchema(name, present(footer.schema()), length), cursor, each };
}
