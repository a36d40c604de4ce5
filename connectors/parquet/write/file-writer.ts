import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { writeMetadata } from 'hyparquet-writer/src/metadata.js';
import { InputError } from '../../../src/errors.js';
import type { ByteOutput } from '../../bytes/byte-source.js';
import { MAGIC } from '../format.js';
import { type ChunkBuffer, rewind } from './page.js';

// hyparquet-writer pins its own version of hyparquet, whose types it does not export.
type Metadata = Parameters<typeof writeMetadata>[1];
type RowGroup = Metadata['row_groups'][number];
export type SchemaElement = Metadata['schema'][number];

const WRITE_BYTES = 1 << 20;

/** One top-level column: its schema elements from the top down to the only leaf. */
export type ColumnSchema = readonly SchemaElement[];

export function requireDistinct(names: readonly string[]): void {
  const seen = new Set<string>();
  const repeated = names.find((name) => seen.size === seen.add(name).size);
  if (repeated !== undefined) throw new InputError(`The output would have two columns named "${repeated}".`);
}

/** Lays column chunks out as a Parquet file. */
export class FileWriter {
  /** Gathers small chunks into few writes. Its `offset` is the position in the file. */
  private readonly pending = new ByteWriter();
  private readonly groups: RowGroup[] = [];
  private chunks: RowGroup['columns'] = [];

  constructor(
    private readonly output: ByteOutput,
    private readonly columns: readonly ColumnSchema[],
  ) {
    this.pending.appendBytes(Buffer.from(MAGIC));
  }

  /** Takes the chunk of the next column in this row group, and clears it. */
  async addChunk(chunk: ChunkBuffer): Promise<void> {
    const path = this.columns[this.chunks.length];
    const offset = BigInt(this.pending.offset);
    this.chunks.push({
      file_offset: offset,
      meta_data: {
        type: path[path.length - 1].type as NonNullable<SchemaElement['type']>,
        encodings: ['PLAIN', 'RLE'],
        path_in_schema: path.map((element) => element.name),
        codec: 'SNAPPY',
        num_values: BigInt(chunk.values),
        total_uncompressed_size: BigInt(chunk.rawBytes),
        total_compressed_size: BigInt(chunk.bytes.index),
        data_page_offset: offset,
      },
    });
    this.pending.appendBytes(chunk.bytes.getBytes());
    chunk.clear();
    if (this.pending.index >= WRITE_BYTES) await this.flush();
  }

  endGroup(rows: number): void {
    const size = this.chunks.reduce((sum, chunk) => sum + (chunk.meta_data?.total_uncompressed_size ?? 0n), 0n);
    this.groups.push({ columns: this.chunks, num_rows: BigInt(rows), total_byte_size: size });
    this.chunks = [];
  }

  async finish(): Promise<void> {
    await this.flush();
    writeMetadata(rewind(this.pending), {
      version: 1,
      created_by: 'clogitnet',
      schema: [{ name: 'schema', num_children: this.columns.length }, ...this.columns.flat()],
      num_rows: this.groups.reduce((sum, group) => sum + group.num_rows, 0n),
      row_groups: this.groups,
      metadata_length: 0,
    });
    this.pending.appendBytes(Buffer.from(MAGIC));
    await this.flush();
    await this.output.finish();
  }

  private async flush(): Promise<void> {
    await this.output.write(this.pending.getBytes());
    this.pending.index = 0;
  }
}
