import * as arrow from 'apache-arrow';
import { type Column, columnLength } from '../../src/table/column.js';
import type { Field, Sink } from '../../src/table/source.js';
import { createOutput } from '../bytes/create-output.js';
import { asNumbers, integerReader } from '../parquet/write/values.js';
import { textReader } from '../text/value-text.js';

function arrowType({ kind, utc = true, nanoseconds }: Field): arrow.DataType {
  if (kind === 'number') return new arrow.Float64();
  if (kind === 'integer') return new arrow.Int64();
  if (kind === 'boolean') return new arrow.Bool();
  if (kind === 'date') return new arrow.DateDay();
  if (kind !== 'timestamp') return new arrow.Utf8();
  return new arrow.Timestamp(nanoseconds ? arrow.TimeUnit.NANOSECOND : arrow.TimeUnit.MICROSECOND, utc ? 'UTC' : null);
}

function bitmap(length: number, isSet: (row: number) => boolean): Uint8Array {
  const bits = new Uint8Array(Math.ceil(length / 8));
  for (let row = 0; row < length; row++) if (isSet(row)) bits[row >> 3] |= 1 << (row & 7);
  return bits;
}

function arrowData(column: Column, field: Field, type: arrow.DataType): arrow.Data {
  const length = columnLength(column);
  if (arrow.DataType.isUtf8(type)) {
    const read = textReader(column, field);
    const texts = Array.from({ length }, (_, row) => read(row));
    const valueOffsets = new Int32Array(length + 1);
    for (let row = 0; row < length; row++)
      valueOffsets[row + 1] = valueOffsets[row] + Buffer.byteLength(texts[row] ?? '');
    const data = Buffer.alloc(valueOffsets[length]);
    for (let row = 0; row < length; row++) data.write(texts[row] ?? '', valueOffsets[row]);
    return arrow.makeData({
      type,
      length,
      valueOffsets,
      data,
      nullBitmap: bitmap(length, (row) => texts[row] !== null),
    });
  }
  if (field.kind === 'integer' || field.kind === 'timestamp') {
    const read = integerReader(column, field);
    const data = new BigInt64Array(length);
    const nullBitmap = bitmap(length, (row) => {
      const value = read(row);
      data[row] = value ?? 0n;
      return value !== null;
    });
    return arrow.makeData({ type: type as arrow.Int64, length, data, nullBitmap });
  }
  const values = asNumbers(column, field);
  const nullBitmap = bitmap(length, (row) => !Number.isNaN(values[row]));
  if (arrow.DataType.isBool(type))
    return arrow.makeData({ type, length, data: bitmap(length, (row) => values[row] > 0), nullBitmap });
  if (arrow.DataType.isDate(type)) return arrow.makeData({ type, length, data: Int32Array.from(values), nullBitmap });
  return arrow.makeData({ type: type as arrow.Float64, length, data: Float64Array.from(values), nullBitmap });
}

/** Writes the Arrow IPC file format (Feather), or with `stream` the streaming one. */
export async function createArrowSink(location: string, fields: readonly Field[], stream: boolean): Promise<Sink> {
  const schema = new arrow.Schema(fields.map((field) => new arrow.Field(field.name, arrowType(field), true)));
  const output = await createOutput(location);
  const chunks: Uint8Array[] = [];
  const queue = new arrow.AsyncByteQueue();
  queue.write = (chunk: Uint8Array): void => void chunks.push(chunk);
  const writer = stream ? new arrow.RecordBatchStreamWriter() : new CompleteFileWriter();
  writer.reset(queue, schema);
  const flush = (): Promise<void> => output.write(Buffer.concat(chunks.splice(0)));
  return {
    async write(columns: readonly Column[]): Promise<void> {
      const children = fields.map((field, k) => arrowData(columns[k], field, schema.fields[k].type));
      const data = arrow.makeData({
        type: new arrow.Struct(schema.fields),
        length: children[0]?.length ?? 0,
        nullCount: 0,
        children,
      });
      if (data.length > 0) writer.write(new arrow.RecordBatch(schema, data));
      await flush();
    },
    async finish(): Promise<void> {
      writer.finish();
      await flush();
      await output.finish();
    },
    abort: (): Promise<void> => output.abort(),
  };
}

/** The format wants the schema after the opening magic too, and apache-arrow puts it only in the footer. */
class CompleteFileWriter extends arrow.RecordBatchFileWriter {
  protected override _writeSchema(schema: arrow.Schema): this {
    return super._writeSchema(schema)._writeMessage(arrow.Message.from(schema));
  }
}
