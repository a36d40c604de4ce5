import type { Column } from '../../../src/table/column.js';
import type { ByteWindow } from '../byte-window.js';
import { Damage } from '../fault.js';
import type { ColumnType } from '../footer/column-type.js';
import { ENCODING, PAGE, PHYSICAL } from '../format.js';
import { MAX_PAGE_HEADER_BYTES } from '../limits.js';
import { Scratch } from '../scratch.js';
import type { ColumnBuilder } from './builder.js';
import { Runs } from './hybrid.js';
import { readPresence } from './levels.js';
import { type Page, readPageBody, splitPrefixed } from './page-body.js';
import { readPageHeader } from './page-header.js';
import { PlainDecoder } from './plain.js';

/** A page of a chunk, and the row of the row group that it starts at. */
export interface Bookmark {
  position: number;
  row: number;
}

export interface Chunk {
  type: ColumnType;
  optional: boolean;
  codec: number;
  start: number;
  end: number;
  rows: number;
  /** Where to start looking for the rows. The read leaves it at the page that holds the row after them. */
  bookmark: Bookmark;
}

const USUAL_HEADER_BYTES = 32;

const isDictionary = (encoding: number): boolean =>
  encoding === ENCODING.rleDictionary || encoding === ENCODING.plainDictionary;

async function pageAt(window: ByteWindow, chunk: Chunk, position: number): Promise<Page> {
  if (position >= chunk.end) throw new Damage('it has too few rows');
  const [header, start] = await window.parse(position, USUAL_HEADER_BYTES, MAX_PAGE_HEADER_BYTES, readPageHeader);
  if (start + header.storedBytes > chunk.end) throw new Damage('a page runs past the end of its column');
  return { header, start };
}

/** The runs of a page of dictionary indices or of booleans. */
function runsOf(data: Uint8Array, encoding: number, { physical }: ColumnType): Runs | undefined {
  if (isDictionary(encoding)) return new Runs(data.subarray(1), data[0] ?? 0);
  if (physical !== PHYSICAL.boolean) return undefined;
  if (encoding === ENCODING.plain) return Runs.ofBits(data);
  return encoding === ENCODING.rle ? new Runs(splitPrefixed(data)[0], 1) : undefined;
}

/** Decodes some rows of a flat column chunk, passing over the pages that hold none of them. */
export class ChunkDecoder {
  private readonly pageScratch = new Scratch();
  private readonly levelScratch = new Scratch();
  private readonly plain = new PlainDecoder();

  async read<C extends Column>(
    window: ByteWindow,
    chunk: Chunk,
    firstRow: number,
    rows: number,
    builder: ColumnBuilder<C>,
  ): Promise<C> {
    const { bookmark } = chunk;
    const endRow = firstRow + rows;
    let hasDictionary = false;
    builder.start(chunk.type, rows);
    while (bookmark.row < endRow) {
      const page = await pageAt(window, chunk, bookmark.position);
      const { type, values, encoding, storedBytes } = page.header;
      const pageEnd = bookmark.row + (type === PAGE.data || type === PAGE.dataV2 ? values : 0);
      if (pageEnd > chunk.rows) throw new Damage('it has too many rows');
      const [from, to] = [Math.max(firstRow, bookmark.row), Math.min(endRow, pageEnd)];
      if (from < to) {
        if (isDictionary(encoding) && !hasDictionary) await this.loadDictionary(window, chunk, builder);
        hasDictionary ||= isDictionary(encoding);
        await this.addPage(window, chunk, page, [from - bookmark.row, to - from, from - firstRow], builder);
      }
      if (pageEnd > endRow) break;
      bookmark.position = page.start + storedBytes;
      bookmark.row = pageEnd;
    }
    return builder.finish();
  }

  private async loadDictionary(window: ByteWindow, chunk: Chunk, builder: ColumnBuilder<Column>): Promise<void> {
    const page = await pageAt(window, chunk, chunk.start);
    const { type, values } = page.header;
    if (type !== PAGE.dictionary || chunk.type.physical === PHYSICAL.boolean)
      throw new Damage('its dictionary is missing');
    const { data } = await readPageBody(window, page, chunk.codec, false, this.pageScratch);
    builder.setDictionary(
      await this.plain.decode(data, ENCODING.plain, chunk.type, { skip: 0, count: values, most: values }),
    );
  }

  private async addPage(
    window: ByteWindow,
    { codec, optional, type }: Chunk,
    page: Page,
    [rowInPage, rows, firstRow]: [number, number, number],
    builder: ColumnBuilder<Column>,
  ): Promise<void> {
    const { encoding, values: most } = page.header;
    const { levels, data } = await readPageBody(window, page, codec, optional, this.pageScratch);
    const { skip, count, present } = readPresence(levels, rowInPage, rows, this.levelScratch);
    const stretch = { firstRow, rows, count, present };
    if (count === 0) return builder.addNulls(stretch);
    const runs = runsOf(data, encoding, type);
    if (!runs) return builder.addPlain(await this.plain.decode(data, encoding, type, { skip, count, most }), stretch);
    runs.skip(skip);
    builder.addIndices(runs, stretch);
  }
}
