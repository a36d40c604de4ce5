import { openParquet } from '../../connectors/parquet/source.js';
import { denseValues } from '../../src/table/column.js';
import { keyReader } from '../../src/table/keys.js';

/** One column of a batch as a plain array with nulls: `how` is numbers, text or exact (which gives key text). */
export async function plainValues(batch, name, how) {
  const column = await batch[how](name);
  if (how === 'numbers') return Array.from(denseValues(column), (value) => (Number.isNaN(value) ? null : value));
  const read = keyReader(column);
  return Array.from({ length: batch.rows }, (_, row) => read(row));
}

/** Reads whole columns of a source, by default every flat one, and closes it. */
export async function sourceColumns(source, how = 'numbers', names = undefined) {
  const fields = source.fields.filter(({ name, kind }) => (names ? names.includes(name) : kind !== 'other'));
  const parts = fields.map(() => []);
  try {
    for await (const batch of source.batches(fields.map(({ name }) => name))) {
      for (const [k, { name, kind }] of fields.entries()) {
        parts[k].push(await plainValues(batch, name, kind === 'text' && how === 'numbers' ? 'text' : how));
      }
    }
  } finally {
    await source.close();
  }
  return Object.fromEntries(fields.map(({ name }, k) => [name, [].concat(...parts[k])]));
}

export const parquetColumns = async (locations, { how, names, ...options } = {}) =>
  sourceColumns(await openParquet(locations, options), how, names);
