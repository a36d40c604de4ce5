import type { Column } from '../../../src/table/column.js';
import type { ByteWindow } from '../byte-window.js';
import { Damage } from '../fault.js';
import type { ColumnType } from '../footer/column-type.js';
import { ENCODING, PAGE, PHYSICAL } from '../format.js';
import { MAX_PAGE_HEADER_BYTES } from '../limits.js';
import { Scratch, wordView } from '../scratch.js';
import type { ColumnBuilder } from './builder.js';
import { Runs } from './hybrid.js';
import { isReadableInParts, readPagePart } from './large-page.js';
import { readPresence } from './levels.js';
import { type Page, readPageBody, splitPrefixed } from './page-body.js';
import { hasCodeFor, loadCodeFor } from './page-code.js';
import { type PageHeader, readPageHeader } from './page-header.js';
import { PlainDecoder } from './plain.js';

/** A page of a chunk, and the row of the row group that it starts at. */
export interface Bookmark {
  position: number;
  row: number;
  /** Where the fragments of that page start, if it is being read in parts. */
  fragments?: number[];
}

export interface Chunk {
  type: ColumnType;
  optional: boolean;
  codec: number;
  start: number;
  end: number;
  rows: number;
  /** True where many small reads cost more than one large one. */
  remote: boolean;
  /** Where to start looking for the rows. The read leaves it at the page that holds the row after them. */
  bookmark: Bookmark;
}

/** The wanted rows of a page: where they start in it, how many they are, and where they go in the column. */
type RowSpan = [rowInPage: number, rows: number, firstRow: number];

const USUAL_HEADER_BYTES = 32;

const isDictionary = (encoding: number): boolean =>
  encoding === ENCODING.rleDictionary || encoding === ENCODING.plainDictionary;

function pageOf([header, start]: [PageHeader, number], chunk: Chunk): Page {
  if (start + header.storedBytes > chunk.end) throw new Damage('a page runs past the end of its column');
  return { header, start };
}

async function fetchPage(window: ByteWindow, chunk: Chunk, position: number): Promise<Page> {
  if (position >= chunk.end) throw new Damage('it has too few rows');
  return pageOf(await window.parse(position, USUAL_HEADER_BYTES, MAX_PAGE_HEADER_BYTES, readPageHeader), chunk);
}

/** As `fetchPage`, where that needs no waiting. */
function heldPage(window: ByteWindow, chunk: Chunk, position: number): Page | undefined {
  const parsed = position < chunk.end ? window.parseHeld(position, USUAL_HEADER_BYTES, readPageHeader) : undefined;
  return parsed && pageOf(parsed, chunk);
}

/** Bytes that start with the page's, once all the code for them is loaded. */
async function fetchBytes(window: ByteWindow, { codec }: Chunk, { header, start }: Page): Promise<Uint8Array> {
  await loadCodeFor(header, codec);
  return window.atLeast(start, header.storedBytes);
}

/** As `fetchBytes`, where that needs no waiting. */
function heldBytes(window: ByteWindow, { codec }: Chunk, { header, start }: Page): Uint8Array | undefined {
  return hasCodeFor(header, codec) ? window.peek(start, header.storedBytes) : undefined;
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
    if (bookmark.row > firstRow) Object.assign(bookmark, { position: chunk.start, row: 0, fragments: undefined });
    const endRow = firstRow + rows;
    let hasDictionary = false;
    builder.start(chunk.type, rows);
    while (bookmark.row < endRow) {
      const page = heldPage(window, chunk, bookmark.position) ?? (await fetchPage(window, chunk, bookmark.position));
      const { type, values, encoding, storedBytes } = page.header;
      const pageEnd = bookmark.row + (type === PAGE.data || type === PAGE.dataV2 ? values : 0);
      if (pageEnd > chunk.rows) throw new Damage('it has too many rows');
      const [from, to] = [Math.max(firstRow, bookmark.row), Math.min(endRow, pageEnd)];
      if (from < to) {
        if (isDictionary(encoding) && !hasDictionary) await this.loadDictionary(window, chunk, builder);
        hasDictionary ||= isDictionary(encoding);
        const span: RowSpan = [from - bookmark.row, to - from, from - firstRow];
        const inParts = to - from < values && !chunk.remote && isReadableInParts(page, chunk.codec, chunk.type);
        const isAdded = inParts && (await this.addPart(window, chunk, page, span, builder));
        if (!isAdded) {
          const bytes = heldBytes(window, chunk, page) ?? (await fetchBytes(window, chunk, page));
          this.addPage(bytes, chunk, page.header, span, builder);
        }
      }
      if (pageEnd > endRow) break;
      bookmark.position = page.start + storedBytes;
      bookmark.row = pageEnd;
      bookmark.fragments = undefined;
    }
    return builder.finish();
  }

  private async loadDictionary(window: ByteWindow, chunk: Chunk, builder: ColumnBuilder<Column>): Promise<void> {
    const page = await fetchPage(window, chunk, chunk.start);
    const { type, values } = page.header;
    if (type !== PAGE.dictionary || chunk.type.physical === PHYSICAL.boolean)
      throw new Damage('its dictionary is missing');
    const { data } = readPageBody(
      await fetchBytes(window, chunk, page),
      page.header,
      chunk.codec,
      false,
      this.pageScratch,
    );
    builder.setDictionary(
      this.plain.decode(data, ENCODING.plain, chunk.type, { skip: 0, count: values, most: values }),
    );
  }

  /** False where the page must be decoded whole after all. */
  private async addPart(
    window: ByteWindow,
    { codec, optional, type, bookmark }: Chunk,
    page: Page,
    [rowInPage, rows, firstRow]: RowSpan,
    builder: ColumnBuilder<Column>,
  ): Promise<boolean> {
    const fragments = bookmark.fragments ?? [];
    bookmark.fragments = fragments;
    const part = (from: number, length: number): Promise<Uint8Array | undefined> =>
      readPagePart(window, page, codec, [from, length], fragments, this.pageScratch);
    const prefix = optional ? await part(0, 4) : undefined;
    const levels = prefix && (await part(4, wordView(prefix).getUint32(0, true)));
    if (optional && !levels) return false;
    const { skip, count, present } = readPresence(levels, rowInPage, rows, this.levelScratch);
    const bytes = await part((levels ? 4 + levels.length : 0) + skip * type.width, count * type.width);
    if (bytes) builder.addPlain({ bytes, count }, { firstRow, rows, count, present });
    return bytes !== undefined;
  }

  private addPage(
    bytes: Uint8Array,
    { codec, optional, type }: Chunk,
    header: PageHeader,
    [rowInPage, rows, firstRow]: RowSpan,
    builder: ColumnBuilder<Column>,
  ): void {
    const { encoding, values: most } = header;
    const { levels, data } = readPageBody(bytes, header, codec, optional, this.pageScratch);
    const { skip, count, present } = readPresence(levels, rowInPage, rows, this.levelScratch);
    const stretch = { firstRow, rows, count, present };
    const runs = count > 0 ? runsOf(data, encoding, type) : undefined;
    if (runs) {
      runs.skip(skip);
      builder.addIndices(runs, stretch);
    } else if (count === 0) builder.addNulls(stretch);
    else builder.addPlain(this.plain.decode(data, encoding, type, { skip, count, most }), stretch);
  }
}
