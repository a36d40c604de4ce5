import { InputError } from '../../src/errors.js';
import { MB } from '../../src/system/byte-size.js';
import { type Column, hasValue, type NumberColumn, type TextColumn } from '../../src/table/column.js';
import { mergeTraits } from '../../src/table/merge-fields.js';
import type { Batch, Field, FieldKind } from '../../src/table/source.js';
import { positionsIn } from '../text/concatenate.js';
import { batchRows } from '../text/limits.js';
import { isNumeric } from '../where/value.js';
import { ColumnBuilder } from './column-builder.js';
import { type ArrowBatch, type ArrowField, kindOf, Type, valueType } from './types.js';

/** One Arrow file, stream or series of record batches. */
export interface ArrowData {
  name: string;
  fields: readonly ArrowField[];
  /** A record batch is valid until the next. */
  read(positions: readonly number[]): AsyncIterable<ArrowBatch>;
}

const BATCH_CHARACTERS = 16 * MB;
/** Text is copied this many rows at a time, so that long values can end a batch early. */
const TEXT_STEP = 1024;

/** Why a file's column cannot give numbers for this field, if it cannot. */
function misfit({ name, kind }: Field, own: FieldKind): string | undefined {
  if (own === 'text') return `column "${name}" holds text where numbers are needed. Store it as numbers.`;
  if (own === kind || (isNumeric(own) && isNumeric(kind))) return undefined;
  return `column "${name}" is of type ${own} here, but ${kind} in another file. Give it one type.`;
}

/** The wanted columns in batches of the usual size, however large or small the record batches are. */
export async function* regrouped(
  { name: file, fields, read }: ArrowData,
  wanted: readonly Field[],
): AsyncGenerator<Batch> {
  const positions = positionsIn(
    file,
    fields.map(({ name }) => name),
    wanted,
  );
  const nested = wanted.find((_, k) => kindOf(fields[positions[k]].type) === 'other');
  if (nested)
    throw new InputError(`${file}: column "${nested.name}" is nested or opaque. Flatten it, or --exclude it.`);
  const capacity = batchRows(wanted.length);
  const builders = positions.map((position) => new ColumnBuilder(fields[position].type, capacity));
  const byName = new Map(wanted.map(({ name }, k) => [name, builders[k]]));
  const misfits = new Map(wanted.map((field, k) => [field.name, misfit(field, builders[k].kind)]));
  const texts = builders.filter(({ kind }) => kind === 'text');
  const scratch = new Float64Array(capacity);

  function builder(name: string): ColumnBuilder {
    const found = byName.get(name);
    if (!found) throw new Error(`Column "${name}" was not among those asked of the source.`);
    return found;
  }

  const batchOf = (first: number, rows: number): Batch => ({
    rows,
    async numbers(name: string): Promise<NumberColumn> {
      const problem = misfits.get(name);
      // Writers give any type to a column of nulls.
      if (problem && hasValue(builder(name).exact())) throw new InputError(`${file}: ${problem}`);
      return builder(name).numbers(scratch);
    },
    text: async (name: string): Promise<TextColumn> => builder(name).text(),
    exact: async (name: string): Promise<Column> => builder(name).exact(),
    locate: (row: number): string => `${file}, row ${first + row + 1}`,
  });

  let [first, rows] = [0, 0];
  for await (const batch of read(positions)) {
    for (let start = 0; start < batch.rows; ) {
      const count = Math.min(batch.rows - start, capacity - rows, texts.length > 0 ? TEXT_STEP : capacity);
      for (let k = 0; k < builders.length; k++) builders[k].append(batch.columns[k], start, count);
      start += count;
      rows += count;
      if (rows < capacity && texts.reduce((sum, { characters }) => sum + characters, 0) < BATCH_CHARACTERS) continue;
      yield batchOf(first, rows);
      [first, rows] = [first + rows, 0];
      for (const each of builders) each.clear();
    }
  }
  if (rows > 0) yield batchOf(first, rows);
}

const ON_REQUEST = [Type.Interval, Type.Binary, Type.LargeBinary, Type.BinaryView, Type.FixedSizeBinary];

function fieldOf({ name, type, ...stated }: ArrowField): Field {
  const field: Field = { name, kind: kindOf(type) };
  const { typeId, timezone, unit } = valueType(type);
  mergeTraits(field, { ...stated, onRequest: ON_REQUEST.includes(typeId) });
  if (typeId === Type.Timestamp) mergeTraits(field, { utc: Boolean(timezone), nanoseconds: unit === 3 });
  return field;
}

/** One field for each name: a repeated name is an error only if it is used. */
export function fieldsOf(fields: readonly ArrowField[]): Field[] {
  return [...new Map(fields.map((field) => [field.name, fieldOf(field)])).values()];
}
