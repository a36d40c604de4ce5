import { bytesOf } from '../../../src/system/bytes-of.js';
import { Damage, requireWithin, Unsupported } from '../fault.js';
import type { ColumnType } from '../footer/column-type.js';
import { ENCODING, PHYSICAL } from '../format.js';
import { MAX_PAGE_BYTES } from '../limits.js';
import { Scratch, wordView } from '../scratch.js';
import type { DeltaReader } from './delta.js';
import { loaded } from './page-code.js';

/** Values as the plain encoding stores them: back to back at their type's width, or else between `starts` and `ends`. */
export interface PlainValues {
  bytes: Uint8Array;
  count: number;
  starts?: Int32Array;
  ends?: Int32Array;
}

/** The values of a page that are wanted: `count` of them, after `skip`. The page has at most `most`. */
export interface ValueSpan {
  skip: number;
  count: number;
  most: number;
}

const tooFew = (): Damage => new Damage('a page has too few values');

/** Brings every encoding but the dictionary to the plain layout. */
export class PlainDecoder {
  private readonly values = new Scratch();
  private readonly starts = new Scratch();
  private readonly ends = new Scratch();

  decode(data: Uint8Array, encoding: number, type: ColumnType, span: ValueSpan): PlainValues {
    const { width, physical } = type;
    if (encoding === ENCODING.plain) return width > 0 ? fixedWidth(data, width, span) : this.lengthPrefixed(data, span);
    if (encoding === ENCODING.byteStreamSplit && width > 0) return this.interleave(data, width, span);
    const isInteger = physical === PHYSICAL.int32 || physical === PHYSICAL.int64;
    const isByteDelta = encoding === ENCODING.deltaLength || encoding === ENCODING.deltaBytes;
    if (!(isInteger ? encoding === ENCODING.delta : isByteDelta && physical >= PHYSICAL.bytes)) {
      throw new Unsupported(`uses encoding number ${encoding}, which cannot be read`);
    }
    const deltas = new (loaded.delta as typeof import('./delta.js')).DeltaReader(
      data,
      span.skip + span.count,
      span.most,
    );
    if (isInteger) {
      const integers = deltas.read((count) => (width === 4 ? this.values.int32s(count) : this.values.int64s(count)));
      return fixedWidth(bytesOf(integers), width, span);
    }
    const values = this.joinPrefixes(deltas, encoding === ENCODING.deltaBytes, width, span);
    return width > 0 ? fixedWidth(values.bytes, width, span) : values;
  }

  private lengthPrefixed(bytes: Uint8Array, { skip, count }: ValueSpan): PlainValues {
    if (4 * (skip + count) > bytes.length) throw tooFew();
    const view = wordView(bytes);
    const [starts, ends] = [this.starts.int32s(count), this.ends.int32s(count)];
    for (let k = -skip, at = 0; k < count; k++) {
      const start = at + 4;
      at = start + view.getUint32(at, true);
      if (at > bytes.length) throw tooFew();
      if (k < 0) continue;
      starts[k] = start;
      ends[k] = at;
    }
    return { bytes, count, starts, ends };
  }

  /** BYTE_STREAM_SPLIT stores every value's first byte, then every second byte, and so on. */
  private interleave(data: Uint8Array, width: number, { skip, count }: ValueSpan): PlainValues {
    const total = data.length / width;
    if (!Number.isInteger(total) || skip + count > total) throw tooFew();
    const bytes = this.values.bytes(count * width);
    for (let stream = 0; stream < width; stream++) {
      for (let k = 0, from = stream * total + skip; k < count; k++) bytes[k * width + stream] = data[from + k];
    }
    return { bytes, count };
  }

  /** Each value is some leading bytes of the one before it, then a suffix. The lengths come first. */
  private joinPrefixes(
    deltas: DeltaReader,
    hasPrefixes: boolean,
    width: number,
    { skip, count }: ValueSpan,
  ): PlainValues {
    const total = skip + count;
    // The two arrays of lengths turn into the bounds of the values.
    const starts = hasPrefixes
      ? deltas.read((length) => this.starts.int32s(length))
      : this.starts.int32s(total).fill(0);
    const ends = deltas.read((length) => this.ends.int32s(length));
    const suffixes = deltas.rest();
    let [size, suffixBytes] = [0, 0];
    for (let k = 0, previous = 0; k < total; k++) {
      const isValid = starts[k] >= 0 && starts[k] <= previous && ends[k] >= 0;
      previous = starts[k] + ends[k];
      if (!isValid || (width > 0 && previous !== width)) throw new Damage('a page has an invalid length');
      size += previous;
      suffixBytes += ends[k];
    }
    if (suffixBytes > suffixes.length) throw tooFew();
    requireWithin(size, MAX_PAGE_BYTES, 'bytes in one page');
    const bytes = this.values.bytes(size);
    for (let k = 0, at = 0, from = 0; k < total; k++) {
      const [prefix, suffix] = [starts[k], ends[k]];
      starts[k] = at;
      for (let j = 0; j < prefix; j++) bytes[at++] = bytes[starts[k - 1] + j];
      for (let j = 0; j < suffix; j++) bytes[at++] = suffixes[from++];
      ends[k] = at;
    }
    return { bytes, count, starts: starts.subarray(skip), ends: ends.subarray(skip) };
  }
}

function fixedWidth(data: Uint8Array, width: number, { skip, count }: ValueSpan): PlainValues {
  if ((skip + count) * width > data.length) throw tooFew();
  return { bytes: data.subarray(skip * width, (skip + count) * width), count };
}
