import { InputError } from '../../src/errors.js';
import { denseValues, type TextColumn } from '../../src/table/column.js';
import type { Batch, Field } from '../../src/table/source.js';
import { quoted } from '../text/spellings.js';
import { type Condition, holds, readsTextAsNumbers, TRUTH } from './condition.js';
import { compareValues, lowerBound, parseValue, type Value } from './value.js';

type ValueReader = (row: number) => Value | null;

/** Codes such as 007 are refused as categories, but a condition may test them. Amounts and doubtful dates stay refused. */
function textOf(batch: Batch, name: string): Promise<TextColumn> {
  return batch.text(name).catch(async (error) => {
    const column = error instanceof InputError ? await batch.exact(name) : undefined;
    if (column?.type === 'text' && column.levels.every((level) => /^\d+$/.test(level))) return column;
    throw error;
  });
}

async function valueReader(batch: Batch, { name, kind }: Field): Promise<ValueReader> {
  const column = await (kind === 'text'
    ? textOf(batch, name)
    : kind === 'integer'
      ? batch.exact(name)
      : batch.numbers(name));
  if (column.type === 'integer') return (row) => (column.missing?.[row] ? null : column.values[row]);
  if (column.type !== 'text') {
    const values = denseValues(column);
    return (row) => (Number.isNaN(values[row]) ? null : values[row]);
  }
  const levels = column.levels.map((level) => parseValue(level, kind));
  // Such as 1,000 in a text file: only its own reader knows what that means, or how to refuse it.
  if (column.codes.some((code) => code >= 0 && levels[code] === undefined)) {
    return valueReader(batch, { name, kind: 'number' });
  }
  return (row) => levels[column.codes[row]] ?? null;
}

/** The numbers that a column of text spells. */
async function spelledNumbers(batch: Batch, { name }: Field): Promise<ValueReader> {
  const { codes, levels } = await textOf(batch, name);
  const values = levels.map((level) => (level.trim() === '' ? null : parseValue(level.trim(), 'integer')));
  const row = codes.findIndex((code) => code >= 0 && values[code] === undefined);
  if (row < 0) return (at) => values[codes[at]] ?? null;
  throw new InputError(
    `${batch.locate(row)}: --where compares column "${name}" with a number, but it holds ${quoted(levels[codes[row]])}. To compare text, letter by letter, put the value in single quotes.`,
  );
}

/** As text, every month from 01 to 12 is below '3'. */
function refuseUnpadded({ name }: Field, digit: string, read: ValueReader, rows: number): void {
  for (let row = 0; row < rows; row++) {
    if (!/^0\d$/.test(String(read(row)))) continue;
    throw new InputError(
      `--where compares column "${name}", which holds ${read(row)}, with the text '${digit}', letter by letter. Write ${digit} with no quotes, or '0${digit}'.`,
    );
  }
}

function testRows(rows: number, read: ValueReader, test: (value: Value, row: number) => boolean | null): Uint8Array {
  const truths = new Uint8Array(rows);
  for (let row = 0; row < rows; row++) {
    const value = read(row);
    const result = value === null ? null : test(value, row);
    truths[row] = result === null ? TRUTH.unknown : result ? TRUTH.yes : TRUTH.no;
  }
  return truths;
}

async function evaluate(condition: Condition, batch: Batch): Promise<Uint8Array> {
  const { rows } = batch;
  if ('parts' in condition) {
    const join = condition.type === 'and' ? Math.min : Math.max;
    const truths = await evaluate(condition.parts[0], batch);
    for (const part of condition.parts.slice(1)) {
      const others = await evaluate(part, batch);
      for (let row = 0; row < rows; row++) truths[row] = join(truths[row], others[row]);
    }
    return truths;
  }
  if (condition.type === 'not') return (await evaluate(condition.part, batch)).map((truth) => TRUTH.yes - truth);
  if (condition.type === 'constant') return new Uint8Array(rows).fill(condition.truth);
  const read = await (readsTextAsNumbers(condition) ? spelledNumbers : valueReader)(batch, condition.field);
  if (condition.type === 'compare' && typeof condition.value === 'string' && /^[1-9]$/.test(condition.value)) {
    const [less, , greater] = condition.outcomes;
    if (less !== greater) refuseUnpadded(condition.field, condition.value, read, rows);
  }
  if (condition.type === 'null') return testRows(rows, (row) => Number(read(row) === null), Boolean);
  if (condition.type === 'compare') return testRows(rows, read, (a) => holds(condition.outcomes, a, condition.value));
  if (condition.type === 'in') {
    const { sorted } = condition;
    return testRows(rows, read, (value) => {
      const at = lowerBound(sorted, value);
      return at < sorted.length && compareValues(sorted[at], value) === 0;
    });
  }
  // The next read reuses the buffers of this one.
  const left = Array.from({ length: rows }, (_, row) => read(row));
  return testRows(rows, await valueReader(batch, condition.other), (b, row) => {
    const a = left[row];
    return a === null ? null : holds(condition.outcomes, a, b);
  });
}

/** The rows of a batch for which the condition is true. */
export async function matchingRows(condition: Condition, batch: Batch): Promise<Uint32Array> {
  const truths = await evaluate(condition, batch);
  const rows = new Uint32Array(truths.reduce((count, truth) => count + Number(truth === TRUTH.yes), 0));
  for (let row = 0, count = 0; row < truths.length; row++) if (truths[row] === TRUTH.yes) rows[count++] = row;
  return rows;
}
