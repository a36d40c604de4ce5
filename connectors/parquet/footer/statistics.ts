import { isUtf8 } from 'node:buffer';
import type { ValueRange } from '../../where/ranges.js';
import { compareValues, parseValue, type Value } from '../../where/value.js';
import { numberReader } from '../decode/to-numbers.js';
import { textReader } from '../decode/to-text.js';
import { PHYSICAL } from '../format.js';
import { type ColumnType, kindOf } from './column-type.js';
import type { Statistics } from './row-group.js';

/** Undefined where the stored order is not the order of the values as they are compared. */
function boundOf(bytes: Uint8Array | undefined, type: ColumnType): Value | undefined {
  const kind = kindOf(type);
  if (!bytes || kind === 'other' || type.physical === PHYSICAL.int96 || type.meaning === 'interval') return undefined;
  if (kind === 'boolean') return bytes.length === 1 && bytes[0] <= 1 ? bytes[0] : undefined;
  if (type.width > 0 && bytes.length !== type.width) return undefined;
  // Writers have long ordered the bytes of decimals wrongly.
  if (type.meaning === 'decimal' && type.physical >= PHYSICAL.bytes) return undefined;
  const values = { bytes, count: 1, starts: Int32Array.of(0), ends: Int32Array.of(bytes.length) };
  if (kind === 'text')
    return type.physical === PHYSICAL.bytes && isUtf8(bytes) ? textReader(values, type)(0) : undefined;
  if (kind === 'integer') return parseValue(textReader(values, type)(0), kind);
  const value = numberReader(values, type)(0);
  return Number.isNaN(value) ? undefined : value;
}

export function rangeOfStatistics({ min, max, nulls }: Statistics, type: ColumnType, rows: number): ValueRange {
  const [low, high] = [boundOf(min, type), boundOf(max, type)];
  const hasBounds = low !== undefined && high !== undefined && compareValues(low, high) <= 0;
  return {
    bounds: hasBounds ? [low, high] : undefined,
    mayHaveValue: nulls !== rows,
    // NaN is a missing value here, and no null to the writer.
    mayHaveNull: nulls !== 0 || kindOf(type) === 'number',
  };
}
