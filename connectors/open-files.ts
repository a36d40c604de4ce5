import { InputError } from '../src/errors.js';
import type { Source } from '../src/table/source.js';
import { displayName, schemeOf } from './bytes/location.js';
import { type Format, formatOfName, requireFormat } from './formats.js';
import type { ReadOptions } from './read-options.js';
import { closeInputs, type Input } from './text/input.js';
import { peekBytes } from './text/rewindable.js';

type Reader = (inputs: readonly Input[], options: ReadOptions) => Promise<Source>;

const csv: Reader = async (inputs, options) => (await import('./csv/source.js')).openCsvInputs(inputs, options);
const json: Reader = async (inputs, options) => (await import('./json/source.js')).openJsonInputs(inputs, options);
const arrow: Reader = async (inputs, options) => (await import('./arrow/source.js')).openArrowInputs(inputs, options);

/** The formats that are read from start to end. Parquet is read by its index. */
const READERS: Record<Exclude<Format, 'parquet'>, Reader> = { csv, tsv: csv, json, jsonl: json, arrow };

const JSON_START = /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*(\{|\[[\s\0]*[{[\]])/;

const readerOf = (format: Format): Reader | undefined => (format === 'parquet' ? undefined : READERS[format]);

function namedFormat(inputs: readonly Input[]): Format | undefined {
  const named = inputs.flatMap(({ location = '' }) => {
    const format = formatOfName(location);
    return format ? [{ format, name: displayName(location) }] : [];
  });
  const other = named.find(({ format }) => readerOf(format) !== readerOf(named[0].format));
  if (!other) return named[0]?.format;
  throw new InputError(
    `${named[0].name} and ${other.name} differ in format. Pass files of one format, as with a glob, or join them with --sql.`,
  );
}

/** A binary format's first bytes count for more than the name, and the name for more than a guess between texts. */
async function formatOf(inputs: readonly Input[], given: string | undefined): Promise<Format> {
  if (given !== undefined) return requireFormat(given);
  const named = namedFormat(inputs);
  if (named === 'parquet') return named;
  const start = (await peekBytes((await inputs[0].open()).bytes, 256)).toString('latin1');
  if (start.startsWith('PAR1\x15') || start.startsWith('PAR1\x19')) return 'parquet';
  if (['ARROW1\0', 'FEA1\0', '\xff\xff\xff\xff'].some((magic) => start.startsWith(magic))) return 'arrow';
  return named ?? (JSON_START.test(start) ? 'json' : 'csv');
}

/** Leaves out the files whose partition keys rule them out, but keeps one to give the columns. */
async function pruned(inputs: readonly Input[], where: string | undefined): Promise<readonly Input[]> {
  if (where === undefined || inputs[0].partitions.length === 0) return inputs;
  const { partitionsThatMayMatch } = await import('./dataset/prune-partitions.js');
  const mayMatch = partitionsThatMayMatch(
    inputs.map((input) => input.partitions),
    where,
  );
  return mayMatch.includes(true) ? inputs.filter((_, index) => mayMatch[index]) : inputs.slice(0, 1);
}

/** The source, and whether it has applied `where` itself. */
export async function openFiles(
  all: readonly Input[],
  locations: readonly string[] | undefined,
  options: ReadOptions,
): Promise<{ source: Source; filtered: boolean }> {
  const inputs = await pruned(all, options.where);
  try {
    const reader = readerOf(await formatOf(inputs, options.format));
    if (reader) return { source: await reader(inputs, options), filtered: false };
    if (!locations || inputs.some(({ location = '', repeatable }) => !repeatable && schemeOf(location) !== 'http')) {
      throw new InputError(
        'Parquet cannot be read from a stream, since its index comes last. Pass a file, or send Arrow.',
      );
    }
    return {
      source: await (await import('./parquet/open-inputs.js')).openParquetInputs(inputs, locations, options),
      filtered: true,
    };
  } catch (error) {
    await closeInputs(inputs);
    throw error;
  }
}
