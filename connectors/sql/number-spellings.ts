import { type Column, denseValues, type NumberColumn, type TextColumn } from '../../src/table/column.js';

const MOST_VALUES = 200_000;
/** As a key, 1e+05 or 1.0E7 is the number in full, while 1E3 is a code. */
const IN_FULL_TOO = /e\+|\.\d+e\d/i;

/**
 * How a table wrote the numbers of one column, which a query sees as doubles. A key or a kept column gets that back:
 * 1.23457E+11 shows that an id was rounded, and 250.10 is a code.
 */
export class NumberSpellings {
  /** Two spellings of one number, other than by an exponent. Such a number gets neither back. */
  clash: [string, string] | undefined;
  /** Every number is spelled as a double is. */
  isPlain = true;
  private readonly known = new Map<number, string>();

  /** A column with so many values is a measurement. The rest keep the spelling of a double. */
  get isFull(): boolean {
    return this.known.size >= MOST_VALUES;
  }

  add(column: Column): void {
    const levels = column.type === 'text' ? column.levels : Array.from(new Set<number | bigint>(column.values), String);
    for (const level of levels) {
      const value = Number(level);
      const earlier = this.known.get(value);
      if (Number.isNaN(value) || earlier === level || (earlier === undefined && this.isFull)) continue;
      if (earlier === undefined || IN_FULL_TOO.test(earlier)) this.known.set(value, level);
      else if (!IN_FULL_TOO.test(level)) {
        this.clash ??= [earlier, level];
        this.known.set(value, String(value));
      }
      this.isPlain &&= level === String(value);
    }
  }

  restore(column: NumberColumn): TextColumn {
    const levels: string[] = [];
    const codes = Int32Array.from(denseValues(column), (value) =>
      Number.isNaN(value) ? -1 : levels.push(this.known.get(value) ?? String(value)) - 1,
    );
    return { type: 'text', codes, levels };
  }
}
