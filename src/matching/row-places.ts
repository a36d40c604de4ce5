import type { Batch } from '../table/source.js';
import type { Extent, SpillFile } from './spill-file.js';

/** Stretches of rows whose places count up by one, as in `a.csv, line 7`, `a.csv, line 8`. */
interface Stretches {
  rows: number[];
  numbers: number[];
  /** The text around the number, where it is not that of the stretch before. */
  frames: ([before: string, after: string] | 0)[];
}

type Place = [before: string, number: number, after: string];

const isDigit = (text: string, at: number): boolean => (text.charCodeAt(at) - 48) >>> 0 < 10 && at >= 0;

/** Divides a place at its last number. */
function parsePlace(text: string): Place {
  let end = text.length;
  while (end > 0 && !isDigit(text, end - 1)) end--;
  let start = end;
  while (isDigit(text, start - 1)) start--;
  return [text.slice(0, start), start < end ? Number(text.slice(start, end)) : Number.NaN, text.slice(end)];
}

/** Remembers where each row came from, for a fault that shows only once all the rows have been read. */
export class RowPlaces {
  private readonly batches: { first: number; extent: Extent }[] = [];
  private rows = 0;

  constructor(private readonly file: SpillFile) {}

  add(batch: Batch): void {
    const found: Stretches = { rows: [], numbers: [], frames: [] };
    let last: Place | undefined;
    for (let row = 0, place = parsePlace(batch.locate(0)); row < batch.rows; ) {
      const [before, number, after] = place;
      found.rows.push(row);
      found.numbers.push(number);
      found.frames.push(last?.[0] === before && last[2] === after ? 0 : [before, after]);
      last = place;
      const continues = (other: Place, distance: number): boolean =>
        other[1] === number + distance && other[0] === before;
      // Most batches are one stretch.
      if (row === 0 && continues(parsePlace(batch.locate(batch.rows - 1)), batch.rows - 1)) break;
      for (const start = row++; row < batch.rows; row++) {
        place = parsePlace(batch.locate(row));
        if (!continues(place, row - start)) break;
      }
    }
    this.batches.push({ first: this.rows, extent: this.file.appendValue(found) });
    this.rows += batch.rows;
  }

  /** `row` counts from the first row of the first batch. */
  locate(row: number): string {
    const { first, extent } = this.batches[this.batches.findLastIndex((batch) => batch.first <= row)];
    const { rows, numbers, frames } = this.file.readValue<Stretches>(extent);
    const stretch = rows.findLastIndex((start) => start <= row - first);
    const [before, after] = frames.findLast((frame, k) => frame && k <= stretch) as [string, string];
    const number = numbers[stretch] + row - first - rows[stretch];
    return `${before}${Number.isNaN(number) ? '' : number}${after}`;
  }
}
