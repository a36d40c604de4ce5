import { InputError } from '../../src/errors.js';
import type { Column, NumberColumn, TextColumn } from '../../src/table/column.js';
import { mergeTraits, type Traits } from '../../src/table/merge-fields.js';
import type { Batch, Field, Source } from '../../src/table/source.js';
import { openParquet } from '../parquet/source.js';
import { standardNumber, withoutZeroFraction } from '../text/spellings.js';
import { filterSource } from '../where/filter-source.js';
import type { ResultColumn } from './copy-result.js';
import type { NumberSpellings } from './number-spellings.js';

const NAME = 'the result of --sql';

const isTextual = ({ origin, type }: ResultColumn): boolean => origin?.isTextual === true && type === 'VARCHAR';

/** What DuckDB does not know of a column comes from the table that it was passed on from. */
function fieldOf(column: ResultColumn, stored: Field): Field {
  const { name, origin, fault } = column;
  if (origin && (fault || isTextual(column))) return origin.field;
  const field = { ...stored, name };
  const { rowIndex, categories, quoted, onRequest }: Traits = origin?.field ?? {};
  mergeTraits(field, {
    notFeature: origin?.field.notFeature,
    rowIndex,
    categories,
    quoted,
    onRequest: onRequest || column.isRepeat || column.type === 'INTERVAL',
  });
  return field;
}

function asNumbers({ codes, levels }: TextColumn): NumberColumn {
  const numbers = levels.map((level) => Number(standardNumber(level, '.') ?? level));
  return { type: 'dense', values: Float64Array.from(codes, (code) => numbers[code] ?? Number.NaN) };
}

/** A copy was stored as written. As a key or a level, its 7.0 is 7. */
function asLevels({ origin }: ResultColumn, text: TextColumn): TextColumn {
  if (origin?.use !== 'copies' || origin.field.kind !== 'number') return text;
  const levels = text.levels.map((level) => withoutZeroFraction(standardNumber(level, '.') ?? level, false));
  return { type: 'text', codes: text.codes, levels };
}

/** Reads the file that `copyResult` wrote. It has no fingerprint, since a query may read anything, and no splits. */
export async function openResult(
  path: string,
  columns: readonly ResultColumn[],
  warnings: string[],
  { where, signal }: { where?: string; signal?: AbortSignal },
): Promise<Source> {
  const file = await openParquet(path, { signal });
  const byName = new Map(columns.map((column) => [column.name, column]));

  function usable(name: string): ResultColumn {
    const column = byName.get(name);
    if (!column) throw new InputError(`The result of --sql has no column "${name}".`);
    if (column.fault) throw column.fault;
    return column;
  }

  const known = new Map<string, NumberSpellings | undefined>();

  /** Undefined where the doubles show it all. */
  async function spellingsOf(
    { name, type, origin }: ResultColumn,
    asWritten: boolean,
  ): Promise<NumberSpellings | undefined> {
    if (type !== 'DOUBLE' || !origin?.spellings || origin.fault) return undefined;
    const key = `${asWritten} ${name}`;
    if (known.has(key)) return known.get(key);
    const spellings = await origin.spellings(asWritten);
    known.set(key, spellings.isPlain ? undefined : spellings);
    if (spellings.clash)
      warnings.push(
        `--sql takes ${spellings.clash.join(' and ')} in column "${name}" for one number. If they are different ids or codes, name the column in --categorical.`,
      );
    return known.get(key);
  }

  function renamed(error: unknown): never {
    throw error instanceof InputError ? new InputError(error.message.replace(path, NAME)) : error;
  }

  const batchOf = (batch: Batch): Batch => ({
    rows: batch.rows,
    async numbers(name: string): Promise<NumberColumn> {
      const column = usable(name);
      if (!isTextual(column)) return batch.numbers(column.stored).catch(renamed);
      if (column.origin?.numberFault) throw column.origin.numberFault;
      return asNumbers(await batch.text(column.stored));
    },
    async text(name: string): Promise<TextColumn> {
      const column = usable(name);
      const spellings = column.origin?.use && (await spellingsOf(column, false));
      if (spellings) return asLevels(column, spellings.restore(await batch.numbers(column.stored).catch(renamed)));
      const text = await batch.text(column.stored).catch(renamed);
      const doubt = column.origin?.doubt;
      if (doubt && text.levels.some((level) => doubt.levels.has(level))) throw doubt.fault;
      return isTextual(column) ? asLevels(column, text) : text;
    },
    async exact(name: string, asWritten = false): Promise<Column> {
      const column = usable(name);
      const spellings = await spellingsOf(column, asWritten);
      const values = await batch.exact(column.stored).catch(renamed);
      const exact =
        spellings && (values.type === 'dense' || values.type === 'sparse') ? spellings.restore(values) : values;
      return exact.type === 'text' && !asWritten && (spellings || isTextual(column)) ? asLevels(column, exact) : exact;
    },
    locate: (row: number): string => batch.locate(row).replace(path, NAME),
    warn: (warning: string): void => void (warnings.includes(warning) || warnings.push(warning)),
  });

  const result: Source = {
    fields: columns.map((column, k) => fieldOf(column, file.fields[k])),
    estimatedRows: file.estimatedRows,
    warnings,
    async *batches(names: readonly string[]): AsyncIterable<Batch> {
      for await (const batch of file.batches(names.map((name) => usable(name).stored))) yield batchOf(batch);
    },
    close: (): Promise<void> => file.close(),
  };
  return where === undefined ? result : filterSource(result, where);
}
