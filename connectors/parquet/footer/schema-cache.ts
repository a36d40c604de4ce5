import type { ThriftReader } from '../thrift.js';
import { readSchema, type Schema } from './schema.js';

/** The files of a dataset mostly have one schema, byte for byte: they then share one object, parsed once. */
export class SchemaCache {
  private last: { bytes: Uint8Array; schema: Schema } | undefined;

  read(reader: ThriftReader): Schema {
    const start = reader.at;
    if (
      this.last &&
      Buffer.compare(this.last.bytes, reader.bytes.subarray(start, start + this.last.bytes.length)) === 0
    ) {
      reader.at += this.last.bytes.length;
    } else this.last = { schema: readSchema(reader), bytes: reader.bytes.slice(start, reader.at) };
    return this.last.schema;
  }
}
