import { InputError } from '../src/errors.js';
import { suggestNearest } from '../src/system/suggest.js';
import { displayName } from './bytes/location.js';

const FORMATS = ['parquet', 'arrow', 'csv', 'tsv', 'json', 'jsonl'] as const;
export type Format = (typeof FORMATS)[number];

const EXTENSIONS: Record<Format, readonly string[]> = {
  parquet: ['parquet', 'parq', 'pq'],
  arrow: ['arrow', 'arrows', 'feather', 'ipc'],
  csv: ['csv'],
  tsv: ['tsv', 'tab'],
  json: ['json'],
  jsonl: ['jsonl', 'ndjson'],
};

/** What a location's extension says, looking past `.gz`. */
export function formatOfName(location: string): Format | undefined {
  const extension = /\.(\w+?)(?:\.gz)?$/.exec(displayName(location).toLowerCase())?.[1] ?? '';
  return FORMATS.find((format) => EXTENSIONS[format].includes(extension));
}

export function requireFormat(name: string): Format {
  const format = formatOfName(`.${name}`);
  if (format) return format;
  throw new InputError(`The format "${name}" is not one of ${FORMATS.join(', ')}.${suggestNearest(name, FORMATS)}`);
}
