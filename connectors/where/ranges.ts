import type { Field } from '../../src/table/source.js';
import { type Condition, readsTextAsNumbers, TRUTH } from './condition.js';
import { compareValues, lowerBound, parseValue, type Value } from './value.js';

/** What is known of a column in some rows without reading them. The bounds need not be reached. */
export interface ValueRange {
  bounds?: [min: Value, max: Value];
  mayHaveValue: boolean;
  mayHaveNull: boolean;
}

type RangeOf = (field: Field) => ValueRange | undefined;
type Possible = [yes: boolean, no: boolean];

function possibleWithin(test: Condition & { type: 'compare' | 'in' }, [min, max]: [Value, Value]): Possible {
  if (test.type === 'in') {
    const at = lowerBound(test.sorted, min);
    const some = at < test.sorted.length && compareValues(test.sorted[at], max) <= 0;
    return [some, !some || compareValues(min, max) !== 0];
  }
  const [low, high] = [compareValues(min, test.value), compareValues(max, test.value)];
  const occurs = [low < 0, low <= 0 && high >= 0, high > 0];
  return [occurs.some((can, k) => can && test.outcomes[k]), occurs.some((can, k) => can && !test.outcomes[k])];
}

function possible(condition: Condition, rangeOf: RangeOf): Possible {
  if ('parts' in condition) {
    const parts = condition.parts.map((part) => possible(part, rangeOf));
    if (condition.type === 'and') return [parts.every(([yes]) => yes), parts.some(([, no]) => no)];
    return [parts.some(([yes]) => yes), parts.every(([, no]) => no)];
  }
  if (condition.type === 'not') {
    const [yes, no] = possible(condition.part, rangeOf);
    return [no, yes];
  }
  if (condition.type === 'constant') return [condition.truth === TRUTH.yes, condition.truth === TRUTH.no];
  const range = rangeOf(condition.field);
  if (!range) return [true, true];
  if (condition.type === 'null') return [range.mayHaveNull, range.mayHaveValue];
  if (!range.mayHaveValue) return [false, false];
  if (condition.type === 'columns' || !range.bounds) return [true, true];
  if (!readsTextAsNumbers(condition)) return possibleWithin(condition, range.bounds);
  // Text is ordered otherwise than numbers are, so its bounds tell only where they are equal.
  const [min, max] = range.bounds;
  const value = min === max ? parseValue(String(min), 'integer') : undefined;
  return value === undefined ? [true, true] : possibleWithin(condition, [value, value]);
}

/** False only where no row within the ranges can meet the condition. */
export function mayMatch(condition: Condition, rangeOf: RangeOf): boolean {
  return possible(condition, rangeOf)[0];
}
