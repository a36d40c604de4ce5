import { Damage } from './fault.js';
import { MAX_NESTING } from './limits.js';

/** The bytes ended early: there may be more to fetch. */
export class CutOff extends Damage {}

const TYPE = { true: 1, false: 2, byte: 3, i64: 6, double: 7, binary: 8, list: 9, set: 10, struct: 12 } as const;

/**
 * A cursor over Thrift's compact protocol. It builds no objects, so that a footer with a million column chunks can be
 * skimmed. A struct is read as `for (let id = reader.field(0); id; id = reader.field(id))`.
 */
export class ThriftReader {
  at = 0;
  /** The wire type of the value that comes next. */
  private type: number = TYPE.struct;

  constructor(readonly bytes: Uint8Array) {}

  /** The id of the field after `previous`, or 0 at the end of the struct. */
  field(previous: number): number {
    const header = this.byte();
    this.type = header & 15;
    if (header === 0) return 0;
    const id = header >> 4 ? previous + (header >> 4) : this.zigzag();
    if (id <= 0) throw new Damage('its metadata have an invalid field');
    return id;
  }

  /** Exact up to 2⁵². */
  integer(): number {
    if (this.type < TYPE.byte || this.type > TYPE.i64) throw new Damage('its metadata have a field of the wrong type');
    return this.type === TYPE.byte ? this.byte() : this.zigzag();
  }

  count(): number {
    const value = this.integer();
    if (value < 0) throw new Damage('its metadata have a negative size');
    return value;
  }

  boolean(): boolean {
    return this.type === TYPE.true;
  }

  binary(): Uint8Array {
    const start = this.advance(this.varint());
    return this.bytes.subarray(start, this.at);
  }

  /** Starts a list, and returns its length. */
  list(): number {
    const header = this.byte();
    // Booleans take a byte each in a list.
    this.type = (header & 15) <= TYPE.false ? TYPE.byte : header & 15;
    return header >> 4 === 15 ? this.varint() : header >> 4;
  }

  skip(depth: number = 0): void {
    const { type } = this;
    if (depth > MAX_NESTING) throw new Damage('its metadata are nested too deeply');
    if (type === TYPE.true || type === TYPE.false) return;
    if (type === TYPE.byte) this.at++;
    else if (type > TYPE.byte && type <= TYPE.i64) while (this.byte() > 127);
    else if (type === TYPE.double) this.advance(8);
    else if (type === TYPE.binary) this.advance(this.varint());
    else if (type === TYPE.struct) this.skipStruct(depth);
    else if (type === TYPE.list || type === TYPE.set) this.skipList(depth);
    else throw new Damage('its metadata have a field of an unknown type');
  }

  skipStruct(depth: number = 0): void {
    while (this.field(0)) this.skip(depth + 1);
  }

  private skipList(depth: number): void {
    const length = this.list();
    if (length > this.bytes.length - this.at) throw new CutOff('its metadata are cut off');
    for (let k = 0, { type } = this; k < length; k++) {
      this.type = type;
      this.skip(depth + 1);
    }
  }

  private advance(length: number): number {
    if (length > this.bytes.length - this.at) throw new CutOff('its metadata are cut off');
    this.at += length;
    return this.at - length;
  }

  private byte(): number {
    if (this.at >= this.bytes.length) throw new CutOff('its metadata are cut off');
    return this.bytes[this.at++];
  }

  private varint(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 70; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new Damage('its metadata have an endless number');
  }

  private zigzag(): number {
    const value = this.varint();
    if (value < 2 ** 31) return (value >> 1) ^ -(value & 1);
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }
}
