import type { Column } from '../table/column.js';
import { keyReader } from '../table/keys.js';
import type { ColumnPiece, SpillFile } from './spill-file.js';

/** Builds a column from chosen rows of others. Text gets only the levels that it uses, each once. */
class ColumnPicker {
  readonly column: Column;
  private readonly levels: string[] = [];
  private readonly known = new Map<string, number>();

  constructor(type: ColumnPiece['type'], rows: number) {
    if (type === 'text') this.column = { type, codes: new Int32Array(rows), levels: this.levels };
    else if (type === 'dense') this.column = { type, values: new Float64Array(rows) };
    else this.column = { type, values: new BigInt64Array(rows), missing: new Uint8Array(rows) };
  }

  /** Its row k, from `start` up to `end`, becomes row `picks[k] − first` of `from`. Anything can become text. */
  copy(from: Column, picks: Int32Array, start: number, end: number, first: number): void {
    const { column, known } = this;
    if (column.type === 'text') {
      const textOf = keyReader(from);
      for (let k = start; k < end; k++) {
        const text = textOf(picks[k] - first);
        if (text !== null && !known.has(text)) known.set(text, this.levels.push(text) - 1);
        column.codes[k] = text === null ? -1 : (known.get(text) as number);
      }
    } else if (column.type === 'integer' && from.type === 'integer') {
      for (let k = start; k < end; k++) column.values[k] = from.values[picks[k] - first];
      if (from.missing && column.missing)
        for (let k = start; k < end; k++) column.missing[k] = from.missing[picks[k] - first];
    } else if (column.type === 'dense' && from.type === 'dense')
      for (let k = start; k < end; k++) column.values[k] = from.values[picks[k] - first];
  }
}

/** The rows that `picks` names, which must rise, of a column in pieces. Pieces of different types give text. */
export function gatherRows(file: SpillFile, pieces: readonly ColumnPiece[], picks: Int32Array): Column {
  const type = pieces.every((piece) => piece.type === pieces[0].type) ? pieces[0].type : 'text';
  const picker = new ColumnPicker(type, picks.length);
  let [first, end] = [0, 0];
  for (const piece of pieces) {
    const start = end;
    while (end < picks.length && picks[end] < first + piece.rows) end++;
    if (end > start) picker.copy(file.readColumn(piece), picks, start, end, first);
    first += piece.rows;
  }
  return picker.column;
}

/** The rows that `picks` names, in any order, of a column that `gatherRows` gave. */
export function pickRows(column: Column, picks: Int32Array): Column {
  const picker = new ColumnPicker(column.type === 'sparse' ? 'dense' : column.type, picks.length);
  picker.copy(column, picks, 0, picks.length, 0);
  return picker.column;
}

/** Each row's number, or with `asCodes` a number for its text. NaN where it is missing. */
export function numbersOf(column: Column, asCodes: boolean): Float64Array {
  if (column.type !== 'text') {
    const missing = column.type === 'integer' ? column.missing : undefined;
    const numbers = new Float64Array(column.values.length);
    for (let k = 0; k < numbers.length; k++) numbers[k] = missing?.[k] ? Number.NaN : Number(column.values[k]);
    return numbers;
  }
  const { codes, levels } = column;
  return new Float64Array(codes).map((code) => (code < 0 ? Number.NaN : asCodes ? code : Number(levels[code])));
}
