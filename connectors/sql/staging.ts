import type { Column } from '../../src/table/column.js';
import type { Batch, Field, Source } from '../../src/table/source.js';
import { createParquetSink } from '../parquet/sink.js';
import { isInt64 } from '../text/spellings.js';

export const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`;
export const quoteText = (text: string): string => `'${text.replaceAll("'", "''")}'`;

/** From the narrowest. A column takes the widest that any of its values needs. */
const WHOLE_TYPES = ['BIGINT', 'DOUBLE', 'VARCHAR'];

/** Digits that no BIGINT gives back, such as 007, stay text. */
const rankOf = (level: string): number =>
  isInt64(level) ? 0 : /^[-+]?\d+$/.test(level) || Number.isNaN(Number(level)) ? 2 : 1;

/**
 * Copies a source to a Parquet file and returns a query for it, so that DuckDB sees the same values as a fit would.
 * Whole numbers travel as text, since a text file's later rows may show that a sample misjudged them.
 */
export async function stage(source: Source, path: string): Promise<string> {
  const fields = source.fields.filter(({ kind }) => kind !== 'other');
  const ranks = fields.map(() => 0);

  async function read(batch: Batch, { name, kind }: Field, k: number): Promise<Column> {
    if (kind === 'number') return structuredClone(await batch.numbers(name));
    if (kind !== 'integer') return structuredClone(await batch.exact(name));
    // This refuses a stray word, which would otherwise turn the column into categories.
    await batch.numbers(name);
    const column = structuredClone(await batch.text(name));
    for (const level of column.levels) ranks[k] = Math.max(ranks[k], rankOf(level));
    return column;
  }

  const stored = fields.map((field): Field => (field.kind === 'integer' ? { ...field, kind: 'text' } : field));
  const sink = await createParquetSink(path, stored);
  try {
    for await (const batch of source.batches(fields.map(({ name }) => name))) {
      const columns: Column[] = [];
      for (const [k, field] of fields.entries()) columns.push(await read(batch, field, k));
      await sink.write(columns);
    }
    await sink.finish();
  } catch (error) {
    await sink.abort();
    throw error;
  }
  const selected = fields.map(({ name, kind }, k) =>
    kind === 'integer' ? `${quoteName(name)}::${WHOLE_TYPES[ranks[k]]} AS ${quoteName(name)}` : quoteName(name),
  );
  return `SELECT ${selected.join(', ')} FROM read_parquet(${quoteText(path)}, hive_partitioning = false)`;
}
