import { deltaBinaryUnpack } from 'hyparquet/src/delta.js';
import { readVarInt, readZigZagBigInt } from 'hyparquet/src/thrift.js';
import { Damage } from '../fault.js';

const MAX_BLOCK_VALUES = 2 ** 20;
const MAX_VARINT_BYTES = 10;

/** Reads one DELTA_BINARY_PACKED list after another, each of between `least` and `most` integers. */
export class DeltaReader {
  private readonly cursor: { view: DataView; offset: number };

  constructor(
    private readonly bytes: Uint8Array,
    private readonly least: number,
    private readonly most: number,
  ) {
    // The decoder loads whole words, so it gets a little of the Scratch's slack.
    this.cursor = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length + 4), offset: 0 };
  }

  read<T extends Int32Array | BigInt64Array>(allocate: (count: number) => T): T {
    try {
      const [count, first] = this.checkedHeader();
      const values = allocate(count);
      deltaBinaryUnpack(this.cursor, count, values);
      if (values instanceof Int32Array) {
        // hyparquet drops a bit of a first value above 2³¹, which DuckDB writes for unsigned columns.
        const lost = Number(BigInt.asIntN(32, first)) - values[0];
        if (lost) for (let k = 0; k < count; k++) values[k] += lost;
      }
      return values;
    } catch (error) {
      throw error instanceof RangeError ? new Damage('a page has too few values') : error;
    }
  }

  rest(): Uint8Array {
    return this.bytes.subarray(this.cursor.offset);
  }

  /** Walks the blocks first, because the decoder trusts what they declare. */
  private checkedHeader(): [count: number, first: bigint] {
    const cursor = { ...this.cursor };
    const [blockValues, miniblocks, count] = [readVarInt(cursor), readVarInt(cursor), readVarInt(cursor)];
    const miniblockValues = blockValues / miniblocks;
    const skipVarint = (): void => {
      const start = cursor.offset;
      readVarInt(cursor);
      if (cursor.offset - start > MAX_VARINT_BYTES) throw new Damage('a page has an endless number');
    };
    const isValid = miniblocks > 0 && blockValues > 0 && blockValues <= MAX_BLOCK_VALUES && miniblockValues % 8 === 0;
    if (!isValid || count < this.least || count > this.most) throw new Damage('a page has an invalid delta header');
    const firstAt = { ...cursor };
    skipVarint();
    for (let left = count - 1; left > 0; ) {
      skipVarint();
      const widths = cursor.offset;
      cursor.offset += miniblocks;
      for (let k = 0; k < miniblocks && left > 0; k++, left -= miniblockValues) {
        const width = cursor.view.getUint8(widths + k);
        if (width > 64) throw new Damage('a page has an invalid bit width');
        cursor.offset += Math.ceil((width * Math.min(left, miniblockValues)) / 8);
      }
    }
    if (cursor.offset > this.bytes.length) throw new Damage('a page has too few values');
    return [count, readZigZagBigInt(firstAt)];
  }
}
