import { dateText, decimalScale, numberText, storedText, storedType, timestampText } from '../lakehouse/values.js';
import type { ColumnType } from '../parquet/footer/column-type.js';
import { rangeOfStatistics } from '../parquet/footer/statistics.js';
import { PHYSICAL } from '../parquet/format.js';
import type { ValueRange } from '../where/ranges.js';
import { DAY_MS } from '../where/value.js';
import type { ContentFile } from './manifests.js';
import type { IcebergColumn } from './schema.js';

/** How a value of `width` bytes is stored. A file keeps the narrow form of a column that was later widened. */
function typeOf({ kind, type }: IcebergColumn, width: number | undefined): ColumnType {
  const scale = decimalScale(type);
  if (scale !== undefined) return storedType(PHYSICAL.bytes, 'decimal', scale);
  if (type === 'uuid') return storedType(PHYSICAL.fixed, 'uuid');
  if (kind === 'integer') return storedType(width === 4 ? PHYSICAL.int32 : PHYSICAL.int64);
  if (kind === 'number') return storedType(width === 4 ? PHYSICAL.float : PHYSICAL.double);
  if (kind === 'date') return storedType(PHYSICAL.int32, 'date');
  if (kind === 'timestamp') return storedType(PHYSICAL.int64, 'timestamp', 6);
  return storedType(kind === 'boolean' ? PHYSICAL.boolean : PHYSICAL.bytes);
}

/** An identity partition's value, as Avro gives it, in the Parquet reader's spelling. */
export function partitionValue(value: unknown, column: IcebergColumn): string | null {
  if (value === null || value === undefined) return null;
  if (value instanceof Uint8Array) return storedText(value, typeOf(column, value.length));
  if (column.kind === 'date') return dateText(Number(value));
  if (column.kind === 'timestamp') return timestampText(BigInt(value as bigint));
  return column.kind === 'number' ? numberText(Number(value)) : String(value);
}

/** Iceberg writes a bound as Parquet does, and rounds a shortened upper bound up. */
export function statisticsRange(file: ContentFile, column: IcebergColumn): ValueRange {
  const statistics = file.statisticsOf(column.id);
  // Bytes that are not UTF-8 are read as hexadecimal, which sorts differently.
  const { min, max } =
    column.kind === 'text' && column.type !== 'string' ? { min: undefined, max: undefined } : statistics;
  return rangeOfStatistics({ min, max, nulls: statistics.nulls }, typeOf(column, min?.length), file.rows);
}

/** The millisecond at which the nth period since 1970 starts. */
const PERIOD_STARTS = new Map<string, (n: number) => number>([
  ['year', (n) => Date.UTC(1970 + n, 0)],
  ['month', (n) => Date.UTC(1970, n)],
  ['day', (n) => n * DAY_MS],
  ['hour', (n) => (n * DAY_MS) / 24],
]);

/** The bounds of a date or timestamp in a partition by time. Early writers numbered the periods before 1970 wrongly. */
export function periodBounds(transform: string, period: unknown, { kind }: IcebergColumn): ValueRange['bounds'] {
  const startOf = PERIOD_STARTS.get(transform);
  if (!startOf || typeof period !== 'number' || period <= 0) return undefined;
  const [start, end] = [startOf(period), startOf(period + 1)];
  if (Number.isNaN(end)) return undefined;
  return kind === 'date' ? [start / DAY_MS, end / DAY_MS - 1] : [start, end];
}
