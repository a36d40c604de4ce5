import { Duration } from 'apache-arrow/fb/duration';
import { Message } from 'apache-arrow/fb/message';
import { MessageHeader } from 'apache-arrow/fb/message-header';
import { Schema } from 'apache-arrow/fb/schema';
import { ByteBuffer } from 'flatbuffers';
import { nameReader, present, timeDigits } from './metadata.js';
import { checkRange, Damage, Type } from './types.js';

/**
 * The duration columns of the schema message that Arrow's writers put in a Parquet file, each with the digits of a
 * second that it counts. Undefined where the message is damaged.
 */
export function durationsIn(bytes: Buffer): [name: string, digits: number][] | undefined {
  if (bytes.length < 8) return undefined;
  // Its length stands in front, and since Arrow 0.15 the marker −1 before that.
  const message = Message.getRootAsMessage(new ByteBuffer(bytes.subarray(bytes.readInt32LE() === -1 ? 8 : 4)));
  if (message.headerType() !== MessageHeader.Schema) return undefined;
  try {
    const schema = present<Schema>(message.header(new Schema()));
    checkRange(0, 4 * schema.fieldsLength(), bytes.length);
    const fieldName = nameReader();
    const durations: [string, number][] = [];
    for (let k = 0; k < schema.fieldsLength(); k++) {
      const field = present(schema.fields(k));
      if (field.typeType() !== Type.Duration) continue;
      durations.push([fieldName(field), timeDigits(present<Duration>(field.type(new Duration())).unit())]);
    }
    return durations;
  } catch (error) {
    if (error instanceof Damage) return undefined;
    throw error;
  }
}
