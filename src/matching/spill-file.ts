import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { bytesOf } from '../system/bytes-of.js';
import { type Column, denseValues } from '../table/column.js';
import { StoreFiles } from '../workspace/workspace.js';
import { WriteBehind } from './write-behind.js';

/** Where some bytes lie in a file. */
export interface Extent {
  position: number;
  bytes: number;
}

/** A column in a file. */
export interface ColumnPiece {
  type: 'dense' | 'integer' | 'text';
  rows: number;
  values: Extent;
  /** The levels of text, or the marks of missing integers. */
  more?: Extent;
}

/** A temporary file that is appended to, and read at any place. It goes with its folder. */
export class SpillFile {
  private readonly files: StoreFiles;
  private size = 0;
  private behind: WriteBehind | undefined;
  private serialized = new Uint8Array(0);
  private doubles = new Float64Array(0);

  constructor(
    folder: string,
    readonly name: string,
  ) {
    this.files = new StoreFiles(() => folder);
  }

  append(values: ArrayBufferView): Extent {
    if (this.size === 0) this.files.create(this.name);
    const extent = { position: this.size, bytes: values.byteLength };
    const bytes = bytesOf(values);
    if (!this.behind?.take(bytes, this.size)) this.files.write(this.name, bytes, this.size);
    this.size += extent.bytes;
    return extent;
  }

  /** Runs `work`, which must not read. Each time that it calls `send`, what it has appended is written in the background. */
  async writingBehind(work: (send: () => Promise<void>) => Promise<void>): Promise<void> {
    const { files, name } = this;
    const behind = new WriteBehind(join(files.folder(), name), (bytes, position) => files.write(name, bytes, position));
    this.behind = behind;
    try {
      await work(() => behind.send());
      await behind.finish();
    } finally {
      this.behind = undefined;
      await behind.close();
    }
  }

  read<Into extends ArrayBufferView>(position: number, into: Into): Into {
    this.files.read(this.name, bytesOf(into), position);
    return into;
  }

  /** Plain data, with no typed array: one would be read back as a view of a buffer that is reused. */
  appendValue(value: unknown): Extent {
    return this.append(serialize(value));
  }

  readValue<Value>({ position, bytes }: Extent): Value {
    if (this.serialized.length < bytes) this.serialized = new Uint8Array(Math.ceil(1.1 * bytes));
    return deserialize(this.read(position, this.serialized.subarray(0, bytes)));
  }

  appendColumn(column: Column): ColumnPiece {
    if (column.type === 'text') {
      const { codes, levels } = column;
      return { type: 'text', rows: codes.length, values: this.append(codes), more: this.appendValue(levels) };
    }
    if (column.type === 'integer') {
      const { values, missing } = column;
      return {
        type: 'integer',
        rows: values.length,
        values: this.append(values),
        more: missing && this.append(missing),
      };
    }
    const values = denseValues(column);
    const doubles = this.spare(values.length);
    doubles.set(values);
    return { type: 'dense', rows: values.length, values: this.append(doubles) };
  }

  /** Unless it is given a `buffer`, of 8 bytes a row, the column is valid until the next is read or written. */
  readColumn({ type, rows, values, more }: ColumnPiece, buffer: ArrayBufferLike = this.spare(rows).buffer): Column {
    const { position } = values;
    if (type === 'dense') return { type, values: this.read(position, new Float64Array(buffer, 0, rows)) };
    if (type === 'text')
      return {
        type,
        codes: this.read(position, new Int32Array(buffer, 0, rows)),
        levels: this.readValue(more as Extent),
      };
    const missing = more && this.read(more.position, new Uint8Array(rows));
    return { type, values: this.read(position, new BigInt64Array(buffer, 0, rows)), missing };
  }

  /** Valid as long as a column is. */
  readInts({ position, bytes }: Extent): Int32Array {
    return this.read(position, new Int32Array(this.spare(Math.ceil(bytes / 8)).buffer, 0, bytes / 4));
  }

  close(): void {
    this.files.close();
  }

  private spare(length: number): Float64Array {
    if (this.doubles.length < length) this.doubles = new Float64Array(length);
    return this.doubles.subarray(0, length);
  }
}
