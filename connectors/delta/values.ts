import { quoteLongIntegers } from '../lakehouse/json.js';
import { dateText, decimalScale, numberText, timestampText } from '../lakehouse/values.js';
import type { ValueRange } from '../where/ranges.js';
import { compareValues, parseMicroseconds, parseValue, type Value } from '../where/value.js';
import type { DeltaColumn } from './schema.js';

/** A partition value in the Parquet reader's spelling: null where it is missing, undefined where it is invalid. */
export function partitionValue(
  text: string | null | undefined,
  { kind, type }: DeltaColumn,
): string | null | undefined {
  if (!text) return null;
  if (kind === 'text') return text;
  if (kind === 'timestamp') {
    const microseconds = parseMicroseconds(text);
    return microseconds === undefined ? undefined : timestampText(microseconds);
  }
  if (kind === 'number' && /^(nan|[-+]?inf(inity)?)$/i.test(text))
    return numberText(Number(text.replace(/inf.*/i, 'Infinity')));
  const value = parseValue(text, kind);
  if (value === undefined) return undefined;
  if (kind === 'boolean') return String(value === 1);
  if (kind === 'date') return dateText(Number(value));
  if (kind === 'integer') return /^-?\d+$/.test(String(value)) ? String(value) : undefined;
  if (decimalScale(type) !== undefined && /^-?\d+\.\d+$/.test(text)) return text.replace(/\.?0*$/, '');
  return numberText(type === 'float' ? Math.fround(Number(value)) : Number(value));
}

type ByColumn = Record<string, unknown> | undefined;

export interface Statistics {
  numRecords?: unknown;
  minValues?: ByColumn;
  maxValues?: ByColumn;
  nullCount?: ByColumn;
}

/** Statistics are optional, so ones that cannot be parsed count as absent. */
export function parseStatistics(json: string | null | undefined): Statistics {
  try {
    return Object(JSON.parse(quoteLongIntegers(json ?? '{}')));
  } catch {
    return {};
  }
}

/** Writers put the count first, which spares parsing the rest. */
export function countRecords(json: string | null | undefined): number | undefined {
  const count = /^\{"numRecords":(\d+)[,}]/.exec(json ?? '')?.[1] ?? parseStatistics(json).numRecords;
  return Number.isSafeInteger(Number(count ?? Number.NaN)) ? Number(count) : undefined;
}

/** The same JSON with only these columns. */
export function trimStatistics(json: string, columns: readonly DeltaColumn[]): string {
  if (columns.length === 0) return JSON.stringify({ numRecords: countRecords(json) });
  const { numRecords, minValues, maxValues, nullCount } = parseStatistics(json);
  const pick = (values: ByColumn): ByColumn =>
    Object.fromEntries(columns.map(({ physicalName }) => [physicalName, values?.[physicalName]]));
  return JSON.stringify({
    numRecords,
    minValues: pick(minValues),
    maxValues: pick(maxValues),
    nullCount: pick(nullCount),
  });
}

/** A checkpoint may keep statistics only as a struct. A name with a dot could not be told from a nested one. */
export function parsedStatisticsFields(columns: readonly DeltaColumn[]): string[] {
  const names = columns.map(({ physicalName }) => physicalName).filter((name) => !name.includes('.'));
  const fields = ['minValues', 'maxValues', 'nullCount'].flatMap((part) => names.map((name) => `${part}.${name}`));
  return ['numRecords', ...fields].map((field) => `add.stats_parsed.${field}`);
}

export function statisticsAsJson(parsed: unknown): string {
  return JSON.stringify(parsed, (_, value: unknown) => {
    if (typeof value !== 'bigint') return value;
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  });
}

/** Widens the bounds by what a writer may have cut off or rounded. */
function boundsOf(min: unknown, max: unknown, { kind, type }: DeltaColumn): [Value, Value] | undefined {
  // Some writers pass decimals through doubles, and none agrees on how to write bytes.
  if (type === 'binary' || decimalScale(type) !== undefined) return undefined;
  const [low, high] = [min, max].map((bound) =>
    ['string', 'number', 'boolean'].includes(typeof bound) ? parseValue(String(bound), kind) : undefined,
  );
  if (low === undefined || high === undefined) return undefined;
  // Text is cut to a prefix, and a timestamp to milliseconds.
  if (kind === 'text') return [low, `${high}\u{10ffff}`];
  if (kind === 'timestamp') return [Number(low) - 1, Number(high) + 1];
  if (kind !== 'number') return [low, high];
  // A float is written with only the digits that tell it from other floats, and the column may be a double by now.
  const [a, b] = [Number(low), Number(high)];
  return [Math.min(a, Math.fround(a)), Math.max(b, Math.fround(b))];
}

export function rangeOf({ numRecords, minValues, maxValues, nullCount }: Statistics, column: DeltaColumn): ValueRange {
  const { physicalName, kind } = column;
  const bounds = boundsOf(minValues?.[physicalName], maxValues?.[physicalName], column);
  const nulls = nullCount?.[physicalName];
  return {
    bounds: bounds && compareValues(...bounds) <= 0 ? bounds : undefined,
    mayHaveValue: typeof nulls !== 'number' || nulls !== numRecords,
    // NaN is a missing value here, and no null to the writer.
    mayHaveNull: nulls !== 0 || kind === 'number',
  };
}
