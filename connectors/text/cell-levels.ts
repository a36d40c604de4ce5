import type { TextColumn } from '../../src/table/column.js';
import { ByteDictionary } from '../bytes/byte-dictionary.js';
import type { Cells } from './cells.js';

const UNSEEN = -2;

/** What the cells of the column that was last read as text came to. A long table asks for it again in every batch. */
interface Recent {
  dictionary: ByteDictionary;
  column?: { slot: number };
  spelling?: string;
  /** By a cell's number in the dictionary: its level, and whether it was in quotes when that was found. */
  levels: (string | null)[];
  quoted: number[];
}

let recent: Recent | undefined;

/** A column of cells as text. `levelOf` is asked once for each different cell, and not again while nothing else is read. */
export function cellLevels(
  cells: Cells,
  column: { slot: number },
  spelling: string,
  codes: Int32Array,
  levelOf: (row: number) => string | null,
): TextColumn {
  const dictionary = recent?.dictionary ?? new ByteDictionary();
  if (recent?.column !== column || recent.spelling !== spelling || dictionary.isFull) {
    dictionary.clear();
    recent = { dictionary, column, spelling, levels: [], quoted: [] };
  }
  const { levels, quoted } = recent;
  const { view, offsets, rows, width } = cells;
  const known = new Map<string, number>();
  const codeOf = new Int32Array(dictionary.size + rows).fill(UNSEEN);
  for (let row = 0, cell = column.slot; row < rows; row++, cell += width) {
    const number = dictionary.numberOf(view, offsets[cell] | 0, offsets[cell + 1] | 0);
    const isCached = number >= 0 && quoted[number] === cells.quoted[cell];
    let code = isCached ? codeOf[number] : UNSEEN;
    if (code === UNSEEN) {
      const level = isCached ? levels[number] : levelOf(row);
      code = level === null ? -1 : (known.get(level) ?? known.size);
      if (level !== null && code === known.size) known.set(level, code);
      if (number >= 0) {
        levels[number] = level;
        quoted[number] = cells.quoted[cell];
        codeOf[number] = code;
      }
    }
    codes[row] = code;
  }
  return { type: 'text', codes: codes.subarray(0, rows), levels: [...known.keys()] };
}
