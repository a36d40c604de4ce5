import { InputError } from '../../src/errors.js';
import { MB } from '../../src/system/byte-size.js';
import { Cells, type CellTable } from '../text/cells.js';
import type { Warn } from '../text/concatenate.js';
import { batchRows, checkColumnCount, sampleRows } from '../text/limits.js';
import { Rewindable } from '../text/rewindable.js';
import { isRecord, type Row, SpelledNumber } from './rows.js';

const SAMPLED_CHARACTERS = 8 * MB;

export interface RowStream {
  name: string;
  origin: CellTable['origin'];
  /** Rows in groups of any size: awaiting each row would cost more than reading it. */
  groups: AsyncIterable<Row[]>;
  locate(place: number): string;
}

function put(cells: Cells, cell: number, value: unknown): void {
  cells.quoted[cell] = Number(typeof value === 'string');
  if (typeof value === 'number') cells.putDouble(cell, value);
  else if (value === null || value === undefined) cells.putText(cell, '');
  else if (value instanceof Date) cells.putText(cell, value.toJSON() ?? '');
  else if (value instanceof SpelledNumber) {
    const { spelling } = value;
    if (/e/i.test(spelling)) cells.putDouble(cell, Number(spelling), spelling);
    else cells.putText(cell, spelling);
  } else if (typeof value === 'object' || typeof value === 'function') cells.putNested(cell);
  else cells.putText(cell, String(value));
}

/** Appends rows to `cells`. `slots` gives each known key's place in a row of them, or -1. */
function rowWriter(
  cells: Cells,
  slots: ReadonlyMap<string, number>,
  onNewKey: (key: string, row: Row) => void,
): (row: Row) => void {
  const line: unknown[] = new Array(cells.width);
  return (row) => {
    const { keys, values } = row.members;
    line.fill(undefined);
    for (let k = 0; k < keys.length; k++) {
      const slot = slots.get(keys[k]);
      if (slot === undefined) onNewKey(keys[k], row);
      else if (slot >= 0) line[slot] = values[k];
    }
    for (let slot = 0; slot < line.length; slot++) put(cells, cells.rows * cells.width + slot, line[slot]);
    cells.places[cells.rows++] = row.place;
  };
}

async function firstRows(name: string, groups: AsyncIterable<Row[]>): Promise<{ rows: Row[]; columns: string[] }> {
  const rows: Row[] = [];
  const columns = new Set<string>();
  let characters = 0;
  sampling: for await (const group of groups) {
    for (const row of group) {
      rows.push(row);
      for (const key of row.members.keys) columns.add(key);
      for (const value of row.members.values) characters += typeof value === 'string' ? value.length : 0;
      checkColumnCount(name, columns.size);
      if (rows.length >= sampleRows(columns.size) || characters > SAMPLED_CHARACTERS) break sampling;
    }
  }
  return { rows, columns: [...columns] };
}

/** Row objects as a table. Its columns are the keys of the first rows, and a row that lacks one has a gap there. */
export async function openRowTable({ name, origin, groups, locate }: RowStream, warn: Warn): Promise<CellTable> {
  const stream = new Rewindable(groups);
  const { rows, columns } = await firstRows(name, stream.peek());
  const sample = new Cells(columns.length, rows.length);
  rows.forEach(rowWriter(sample, new Map(columns.map((key, slot) => [key, slot])), () => {}));

  const first = rows[0]?.members;
  if (first?.values.length && first.values.every((value) => Array.isArray(value) || isRecord(value))) {
    throw new InputError(
      `${locate(rows[0].place)} holds only lists and objects. Give one object for each row, or name the list of rows in --rows-in.`,
    );
  }
  const list = first?.keys.find(
    (_, k) => Array.isArray(first.values[k]) && isRecord((first.values[k] as unknown[])[0]),
  );
  if (list) warn(`${name}: "${list}" is a list of objects. If they are the rows of a set, name it in --rows-in.`);

  async function* read(positions: readonly number[]): AsyncGenerator<Cells> {
    const cells = new Cells(positions.length, batchRows(positions.length));
    const slots = new Map(columns.map((key) => [key, -1]));
    for (const [slot, position] of positions.entries()) slots.set(columns[position], slot);
    const write = rowWriter(cells, slots, (key, row) => {
      slots.set(key, -1);
      checkColumnCount(name, slots.size);
      warn(
        `${locate(row.place)}: "${key}" is in none of the first rows, so it was left out. To use it, give it in the first row, if only as null.`,
      );
    });
    for await (const group of stream.drain()) {
      for (const row of group) {
        write(row);
        if (!cells.full) continue;
        yield cells;
        cells.rows = 0;
      }
    }
    if (cells.rows > 0) yield cells;
  }

  return { name, origin, columns, sample, read, locate };
}
