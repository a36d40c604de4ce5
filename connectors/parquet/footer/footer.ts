import { InputError } from '../../../src/errors.js';
import type { ByteSource } from '../../bytes/byte-source.js';
import { ByteWindow } from '../byte-window.js';
import { Damage, located, requireWithin } from '../fault.js';
import { MAGIC } from '../format.js';
import { MAX_FOOTER_BYTES, MAX_FOOTER_PART_BYTES } from '../limits.js';
import { Scratch } from '../scratch.js';
import type { ThriftReader } from '../thrift.js';
import { type KeyValues, readKeyValues } from './key-values.js';
import { type GroupSummary, skimRowGroup } from './row-group.js';
import type { Schema } from './schema.js';
import type { SchemaCache } from './schema-cache.js';

export type ByteRange = [start: number, end: number];

export interface FooterGroup extends GroupSummary {
  /** Where its entry lies in the footer. */
  entry: ByteRange;
}

export interface Footer {
  schema: Schema;
  schemaEntry: ByteRange;
  groups: FooterGroup[];
  keyValues: KeyValues;
}

const TRAILER_BYTES = 8;
const WINDOW_BYTES = 2_000_000;

async function footerStart(source: ByteSource): Promise<number> {
  const { name, size } = source;
  if (!source.seekable)
    throw new InputError(
      `${name} can only be read in order, and Parquet is read from its end. Save it as a file first.`,
    );
  if (size === 0) throw new InputError(`${name} is empty. Write it again, or leave it out.`);
  const trailer = Buffer.alloc(TRAILER_BYTES);
  if (size >= MAGIC.length + TRAILER_BYTES) await source.read(trailer, size - TRAILER_BYTES);
  const magic = trailer.toString('latin1', 4);
  if (magic === 'PARE') throw new InputError(`${name} is encrypted. Decrypt it first.`);
  if (magic !== MAGIC) throw new InputError(`${name} is cut off or is not a Parquet file. Copy or write it again.`);
  const length = trailer.readUInt32LE(0);
  if (length > size - TRAILER_BYTES - MAGIC.length) throw new Damage('its footer is longer than the file');
  requireWithin(length, MAX_FOOTER_BYTES, 'bytes of footer');
  return size - TRAILER_BYTES - length;
}

/** Reads the footer piece by piece, so that only one row group's entry is in memory at a time. */
async function scan(
  source: ByteSource,
  schemas: SchemaCache,
  statisticsOf: (schema: Schema) => Set<number>,
): Promise<Footer> {
  let position = await footerStart(source);
  const window = new ByteWindow(source.read, new Scratch(), WINDOW_BYTES, source.size - TRAILER_BYTES);
  const next = async <T>(read: (reader: ThriftReader) => T, guess: number = 64): Promise<T> => {
    const [value, end] = await window.parse(position, guess, MAX_FOOTER_PART_BYTES, read);
    position = end;
    return value;
  };
  let found: Omit<Footer, 'groups' | 'keyValues'> | undefined;
  let groups: FooterGroup[] | undefined;
  let keyValues: KeyValues = {};
  let [declaredRows, isOrdered] = [0, false];
  const readField = (reader: ThriftReader, previous: number): number => {
    const id = reader.field(previous);
    if (id === 3) declaredRows = reader.count();
    else if (id === 5) keyValues = readKeyValues(reader);
    else if (id !== 0 && id !== 2 && id !== 4) reader.skip();
    return id;
  };
  for (let id = await next((reader) => readField(reader, 0)); id; id = await next((reader) => readField(reader, id))) {
    const start = position;
    if (id === 2) found = { schema: await next((reader) => schemas.read(reader)), schemaEntry: [start, position] };
    if (id === 7) isOrdered = true;
    if (id !== 4) continue;
    if (!found) throw new Damage('its footer has no schema');
    const { leaves } = found.schema;
    const wanted = statisticsOf(found.schema);
    groups = [];
    for (let left = await next((reader) => reader.list()), guess = 128 * leaves; left > 0; left--) {
      const from = position;
      groups.push({
        ...(await next((reader) => skimRowGroup(reader, leaves, wanted), guess)),
        entry: [from, position],
      });
      guess = Math.ceil(1.25 * (position - from));
    }
  }
  if (!found || !groups) throw new Damage('its footer is incomplete');
  // Some writers leave the total at 0.
  if (declaredRows > 0 && declaredRows !== groups.reduce((sum, group) => sum + group.rows, 0)) {
    throw new Damage('its row groups do not add up to its rows');
  }
  // Without column orders the format gives the statistics no meaning.
  if (!isOrdered) for (const group of groups) group.statistics = undefined;
  return { ...found, groups, keyValues };
}

/** `statisticsOf` picks the leaves whose statistics are kept. */
export function readFooter(
  source: ByteSource,
  schemas: SchemaCache,
  statisticsOf: (schema: Schema) => Set<number>,
): Promise<Footer> {
  return scan(source, schemas, statisticsOf).catch((error: unknown) => {
    throw located(error, source.name);
  });
}
