import { openSource } from '../../connectors/open-source.js';
import { denseValues } from '../../src/table/column.js';
import { keyReader } from '../../src/table/keys.js';

const keysOf = (column, rows) => Array.from({ length: rows }, (_, row) => row).map(keyReader(column));

/** Reads data whole: text columns as text and the rest as numbers, or all of them `as` 'text' or 'exact' keys. */
export async function readData(data, { columns, as, ...options } = {}) {
  const source = await openSource(data, options);
  try {
    const fields = source.fields.filter(({ name, kind }) => columns?.includes(name) ?? kind !== 'other');
    const values = Object.fromEntries(fields.map(({ name }) => [name, []]));
    const sizes = [];
    for await (const batch of source.batches(fields.map(({ name }) => name))) {
      sizes.push(batch.rows);
      for (const { name, kind } of fields) {
        const read =
          as || kind === 'text'
            ? keysOf(await batch[as ?? 'text'](name), batch.rows)
            : denseValues(await batch.numbers(name));
        for (const value of read) values[name].push(Number.isNaN(value) ? null : value);
      }
    }
    const kinds = Object.fromEntries(source.fields.map(({ name, kind }) => [name, kind]));
    return { values, kinds, sizes, warnings: source.warnings };
  } finally {
    await source.close();
  }
}

export const valuesOf = async (data, options) => (await readData(data, options)).values;

/** The message of the InputError that reading must end in. */
export async function refusalOf(data, options) {
  const outcome = await readData(data, options).catch((error) => error);
  if (outcome.name === 'InputError') return outcome.message;
  throw outcome instanceof Error ? outcome : new Error('The data were read without an error.');
}

/** Text or bytes as a stream with chunks of `size` bytes. */
export async function* chunked(content, size = 65_536) {
  const bytes = Buffer.from(content);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}
