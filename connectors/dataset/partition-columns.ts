import { InputError } from '../../src/errors.js';
import type { Column, NumberColumn, TextColumn } from '../../src/table/column.js';
import type { Batch, Field, FieldKind } from '../../src/table/source.js';
import { displayName } from '../bytes/location.js';
import { parseMicroseconds, parseValue } from '../where/value.js';
import type { DatasetFile } from './list-files.js';

/** A partition key with its value in one file. */
export interface PartitionColumn extends Field {
  value: string | null;
}

/** The first kind that fits every value wins. A leading zero makes text, so that 007 and 7 stay distinct, and so does 1E3. */
const KIND_TESTS: readonly [FieldKind, (value: string) => boolean][] = [
  ['integer', (value) => /^(0|-?[1-9]\d*)$/.test(value) && BigInt.asIntN(64, BigInt(value)) === BigInt(value)],
  ['number', (value) => /^-?(0|[1-9]\d{0,14})(\.\d+(e[-+]?\d+)?|e[-+]\d+)?$/i.test(value)],
  ['boolean', (value) => value === 'true' || value === 'false'],
  ['date', (value) => value.length === 10 && parseMicroseconds(value) !== undefined],
  ['timestamp', (value) => parseMicroseconds(value) !== undefined],
];

/** Each file's partition keys as columns, with kinds that suit all the files. They must all have the same keys. */
export function partitionColumns(files: readonly DatasetFile[]): PartitionColumn[][] {
  const valuesByFile = files.map((file) => new Map(file.partitions));
  const fields = [...new Set(files.flatMap((file) => file.partitions.map(([key]) => key)))].map((name): Field => {
    const lacking = files.find((_, index) => !valuesByFile[index].has(name));
    if (lacking) {
      const file = displayName(lacking.location);
      throw new InputError(`${file} is in no "${name}=" folder, as other files are. Move it, or leave it out.`);
    }
    const values = [...new Set(valuesByFile.flatMap((values) => values.get(name) ?? []))];
    return { name, kind: KIND_TESTS.find(([, fits]) => values.every(fits))?.[0] ?? 'text' };
  });
  return valuesByFile.map((values) => fields.map((field) => ({ ...field, value: values.get(field.name) ?? null })));
}

/** Adds constant columns to a batch. They hide any of its own with the same names. */
export function withPartitions(batch: Batch, partitions: readonly PartitionColumn[]): Batch {
  if (partitions.length === 0) return batch;
  const { rows } = batch;
  const byName = new Map(partitions.map((partition) => [partition.name, partition]));
  const text = ({ value }: PartitionColumn): TextColumn => ({
    type: 'text',
    codes: new Int32Array(rows).fill(value === null ? -1 : 0),
    levels: value === null ? [] : [value],
  });
  const numbers = ({ name, kind, value }: PartitionColumn): NumberColumn => {
    if (kind === 'text') throw new InputError(`The partition key "${name}" holds text where numbers are needed.`);
    return {
      type: 'dense',
      values: new Float64Array(rows).fill(value === null ? Number.NaN : Number(parseValue(value, kind))),
    };
  };
  const exact = (partition: PartitionColumn): Column => {
    const { kind, value } = partition;
    if (kind === 'integer' && value !== null)
      return { type: 'integer', values: new BigInt64Array(rows).fill(BigInt(value)) };
    // As keys, 1.10 is not 1.1, and 1.23457E+11 has lost digits.
    const isRespelled = kind === 'number' && value !== null && String(Number(value)) !== value.replace(/\.0$/, '');
    return kind === 'text' || isRespelled ? text(partition) : numbers(partition);
  };
  const choose =
    <C>(constant: (partition: PartitionColumn) => C, own: (name: string) => Promise<C>) =>
    async (name: string): Promise<C> => {
      const partition = byName.get(name);
      return partition ? constant(partition) : own.call(batch, name);
    };
  return {
    rows,
    numbers: choose(numbers, batch.numbers),
    text: choose(text, batch.text),
    exact: async (name: string, asWritten?: boolean): Promise<Column> => {
      const partition = byName.get(name);
      return partition ? (asWritten ? text : exact)(partition) : batch.exact(name, asWritten);
    },
    locate: (row: number): string => batch.locate(row),
    warn: batch.warn,
  };
}
