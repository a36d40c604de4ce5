import type { Column, NumberColumn, TextColumn } from '../../src/table/column.js';
import type { FieldKind } from '../../src/table/source.js';
import { exactTimestamps, millisecondsOf } from '../../src/table/time.js';
import { textReader } from '../text/value-text.js';
import { type ArrowColumn, type ArrowType, kindOf, Type, valueType } from './types.js';
import { plainNumbers, valueReader } from './values.js';

/** Gives each distinct text a code. */
class Levels {
  readonly codes = new Map<string, number>();
  characters = 0;

  code(text: string | null): number {
    if (text === null) return -1;
    const known = this.codes.get(text);
    if (known !== undefined) return known;
    this.characters += text.length;
    return this.codes.set(text, this.codes.size).size - 1;
  }
}

function emptyColumn(type: ArrowType, capacity: number): Column {
  const { typeId, bitWidth, isSigned, precision } = valueType(type);
  if (typeId === Type.Timestamp || (typeId === Type.Int && bitWidth === 64 && isSigned)) {
    return { type: 'integer', values: new BigInt64Array(capacity), missing: new Uint8Array(capacity) };
  }
  if (kindOf(type) === 'text' || typeId === Type.Decimal || (typeId === Type.Int && bitWidth === 64)) {
    return { type: 'text', codes: new Int32Array(capacity), levels: [] };
  }
  return {
    type: 'dense',
    values: new (typeId === Type.FloatingPoint && precision !== 2 ? Float32Array : Float64Array)(capacity),
  };
}

/** Gathers one column of a batch from record batches of any size, in arrays that serve every batch. */
export class ColumnBuilder {
  readonly kind: FieldKind;
  private readonly store: Column;
  /** Of a second, in a timestamp's ticks. */
  private readonly digits: number;
  private levels = new Levels();
  private rows = 0;

  constructor(type: ArrowType, capacity: number) {
    this.kind = kindOf(type);
    this.digits = 3 * (valueType(type).unit ?? 0);
    this.store = emptyColumn(type, capacity);
  }

  /** Of the text that it holds. */
  get characters(): number {
    return this.levels.characters;
  }

  clear(): void {
    this.rows = 0;
    if (this.store.type === 'text') this.levels = new Levels();
  }

  append(column: ArrowColumn, start: number, count: number): void {
    const { store, rows: first } = this;
    this.rows += count;
    if (store.type === 'dense' && !column.validity) {
      const plain = plainNumbers(column.type, column.buffers[0], start, count);
      if (plain) return void store.values.set(plain, first);
    }
    const read = valueReader(column, start, count);
    if (store.type === 'text') {
      for (let row = 0; row < count; row++) store.codes[first + row] = this.levels.code(read(row) as string | null);
    } else if (store.type === 'integer') {
      for (let row = 0; row < count; row++) {
        const value = read(row) as bigint | null;
        store.values[first + row] = value ?? 0n;
        (store.missing as Uint8Array)[first + row] = Number(value === null);
      }
    } else for (let row = 0; row < count; row++) store.values[first + row] = (read(row) as number | null) ?? Number.NaN;
  }

  exact(): Column {
    const column = this.stored();
    return this.kind === 'timestamp' && column.type === 'integer' ? exactTimestamps(column, this.digits) : column;
  }

  private stored(): Column {
    const { store, rows } = this;
    if (store.type === 'text')
      return { type: 'text', codes: store.codes.subarray(0, rows), levels: [...this.levels.codes.keys()] };
    if (store.type !== 'integer') return { type: 'dense', values: store.values.subarray(0, rows) };
    const missing = store.missing?.subarray(0, rows);
    return {
      type: 'integer',
      values: store.values.subarray(0, rows),
      missing: missing?.includes(1) ? missing : undefined,
    };
  }

  /** `scratch` takes the values that need converting. */
  numbers(scratch: Float64Array): NumberColumn {
    const column = this.stored();
    const values = scratch.subarray(0, this.rows);
    if (column.type === 'text') {
      const levels = column.levels.map(Number);
      for (let row = 0; row < values.length; row++) values[row] = levels[column.codes[row]] ?? Number.NaN;
    } else if (column.type === 'integer') {
      const convert =
        this.kind === 'timestamp' ? (ticks: bigint): number => millisecondsOf(ticks, this.digits) : Number;
      for (let row = 0; row < values.length; row++)
        values[row] = column.missing?.[row] ? Number.NaN : convert(column.values[row]);
    } else return column;
    return { type: 'dense', values };
  }

  text(): TextColumn {
    const column = this.exact();
    if (column.type === 'text' && this.kind !== 'timestamp') return column;
    const read = textReader(column, { kind: this.kind });
    const levels = new Levels();
    const codes = new Int32Array(this.rows).map((_, row) => levels.code(read(row)));
    return { type: 'text', codes, levels: [...levels.codes.keys()] };
  }
}
