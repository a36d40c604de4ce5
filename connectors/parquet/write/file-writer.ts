import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';
import { InputError } from '../../../src/errors.js';
import type { ByteOutput } from '../../bytes/byte-source.js';
import { CODEC, ENCODING, MAGIC } from '../format.js';
import type { ChunkBuffer } from './page.js';
import type { ColumnSchema, Struct } from './schema.js';

const WRITE_BYTES = 1 << 20;

/** In Thrift's compact protocol: the next field is a list, of structs, whose length follows. */
const LIST_OF_STRUCTS = Uint8Array.of(0x19, 0xfc);

export function requireDistinct(names: readonly string[]): void {
  const seen = new Set<string>();
  const repeated = names.find((name) => seen.size === seen.add(name).size);
  if (repeated !== undefined) throw new InputError(`The output would have two columns named "${repeated}".`);
}

/** Lays column chunks out as a Parquet file. The field numbers are those of parquet.thrift. */
export class FileWriter {
  /** Gathers small chunks into few writes. Its `offset` is the position in the file. */
  private readonly pending = new ByteWriter();
  /** The footer's entries for the row groups so far, which take far less room as bytes. */
  private readonly entries = new ByteWriter();
  private groups = 0;
  private rows = 0;
  private chunks: Struct[] = [];
  private rawBytes = 0;

  constructor(
    private readonly output: ByteOutput,
    private readonly columns: readonly ColumnSchema[],
    private readonly keyValues: readonly [key: string, value: string][] = [],
  ) {
    this.pending.appendBytes(Buffer.from(MAGIC));
  }

  /** Takes the chunk of the next column in this row group, and clears it. */
  async addChunk(chunk: ChunkBuffer): Promise<void> {
    const { physical, path } = this.columns[this.chunks.length];
    const offset = BigInt(this.pending.offset);
    this.chunks.push({
      field_2: offset,
      field_3: {
        field_1: physical,
        field_2: [ENCODING.plain, ENCODING.rle],
        field_3: path,
        field_4: CODEC.snappy,
        field_5: BigInt(chunk.values),
        field_6: BigInt(chunk.rawBytes),
        field_7: BigInt(chunk.bytes.index),
        field_9: offset,
      },
    });
    this.rawBytes += chunk.rawBytes;
    this.pending.appendBytes(chunk.bytes.getBytes());
    chunk.clear();
    if (this.pending.index >= WRITE_BYTES) await this.flush();
  }

  endGroup(rows: number): void {
    serializeTCompactProtocol(this.entries, {
      field_1: this.chunks,
      field_2: BigInt(this.rawBytes),
      field_3: BigInt(rows),
    });
    this.groups++;
    this.rows += rows;
    this.chunks = [];
    this.rawBytes = 0;
  }

  async finish(): Promise<void> {
    const { pending, columns } = this;
    await this.flush();
    const schema = [{ field_4: 'schema', field_5: columns.length }, ...columns.flatMap(({ elements }) => elements)];
    serializeTCompactProtocol(pending, { field_1: 1, field_2: schema, field_3: BigInt(this.rows) });
    // The remaining fields are lists, and go in before the struct's closing zero.
    pending.index--;
    pending.appendBytes(LIST_OF_STRUCTS);
    pending.appendVarInt(this.groups);
    pending.appendBytes(this.entries.getBytes());
    if (this.keyValues.length > 0) {
      pending.appendBytes(LIST_OF_STRUCTS);
      pending.appendVarInt(this.keyValues.length);
      for (const [key, value] of this.keyValues) serializeTCompactProtocol(pending, { field_1: key, field_2: value });
    }
    pending.appendUint8(0);
    pending.appendUint32(pending.index);
    pending.appendBytes(Buffer.from(MAGIC));
    await this.flush();
    await this.output.finish();
  }

  private async flush(): Promise<void> {
    await this.output.write(this.pending.getBytes());
    this.pending.index = 0;
  }
}
