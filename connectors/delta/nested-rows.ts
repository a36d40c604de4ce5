import { type Compressors, type DecodedArray, type FileMetaData, parquetSchema } from 'hyparquet';
import { assembleLists, assembleNested } from 'hyparquet/src/assemble.js';
import { parquetHeader, readPage } from 'hyparquet/src/column.js';
import { convert, convertWithDictionary, DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { decompressPage, readDataPage, readDataPageV2 } from 'hyparquet/src/datapage.js';
import { getMaxDefinitionLevel, getTreePath } from 'hyparquet/src/schema.js';
import { ByteWindow, type Fill } from '../parquet/byte-window.js';
import { readPageHeader } from '../parquet/decode/page-header.js';
import { MAX_PAGE_HEADER_BYTES } from '../parquet/limits.js';
import { Scratch } from '../parquet/scratch.js';

// hyparquet's own readers assemble a whole row group at once, which for 100,000 files takes some 400 MB.

export type Row = Record<string, unknown>;
type TakeRows = (rows: number) => Promise<DecodedArray>;
type Decoder = Parameters<typeof readPage>[2];

const SLICE_ROWS = 1000;
const HEADER_BYTES = 256;
const STRIDE_BYTES = 2_000_000;

interface Page {
  definitionLevels?: number[];
  repetitionLevels: number[];
  values: DecodedArray;
  /** Values and nulls together. */
  entries: number;
}

/** One page is held at a time, since a column of statistics may take hundreds of megabytes. */
async function* pagesOf(window: ByteWindow, start: number, decoder: Decoder): AsyncGenerator<Page, undefined> {
  let dictionary: DecodedArray | undefined;
  for (let position = start; position < window.end - 1; ) {
    const [{ storedBytes }, body] = await window.parse(position, HEADER_BYTES, MAX_PAGE_HEADER_BYTES, readPageHeader);
    const length = body + storedBytes - position;
    const bytes = (await window.atLeast(position, length)).slice(0, length).buffer;
    const reader = { view: new DataView(bytes), offset: 0 };
    position += length;
    const header = parquetHeader(reader);
    const { data_page_header: v1, data_page_header_v2: v2, compressed_page_size: size } = header;
    const layout = v1 ?? v2;
    if (!layout) {
      dictionary = convert(readPage(reader, header, decoder, undefined, undefined, 0).data ?? [], decoder);
      continue;
    }
    const stored = new Uint8Array(bytes, reader.offset, size);
    const { dataPage, ...levels } = v1
      ? readDataPage(
          decompressPage(stored, header.uncompressed_page_size, decoder.codec, decoder.compressors),
          v1,
          decoder,
        )
      : readDataPageV2(stored, header, decoder);
    yield {
      ...levels,
      values: convertWithDictionary(dataPage, dictionary, layout.encoding, decoder),
      entries: layout.num_values,
    };
  }
}

/** Nests one leaf's values only as its rows are taken, since a page may hold the whole column. */
async function leafReader(pages: AsyncGenerator<Page, undefined>, decoder: Decoder): Promise<TakeRows> {
  const defined = getMaxDefinitionLevel(decoder.schemaPath);
  let page = (await pages.next()).value;
  let [entry, value] = [0, 0];
  return async (rows) => {
    const nested: unknown[] = [];
    for (let started = 0; page; [page, entry, value] = [(await pages.next()).value, 0, 0]) {
      const { definitionLevels = [], repetitionLevels, values, entries } = page;
      const [firstEntry, firstValue] = [entry, value];
      const levels: number[] = [];
      // A repetition level of 0 starts a row.
      for (; entry < entries && (repetitionLevels[entry] > 0 || started++ < rows); entry++) {
        levels.push(definitionLevels[entry] ?? defined);
        if (levels[entry - firstEntry] === defined) value++;
      }
      const repetitions = repetitionLevels.slice(firstEntry, entry);
      if (levels.length > 0)
        assembleLists(nested, levels, repetitions, values.slice(firstValue, value), decoder.schemaPath);
      if (entry < entries) break;
    }
    if (nested.length !== rows) throw new Error('a column is cut off');
    return nested;
  };
}

/** The rows of a file whose columns are all structs, some at a time. `mapText` may shorten a leaf's strings. */
export async function* readNestedRows(
  fill: Fill,
  metadata: FileMetaData,
  compressors: Compressors,
  mapText: (leaf: string, text: string) => string,
): AsyncGenerator<Row[]> {
  const tree = parquetSchema(metadata);
  for (const group of metadata.row_groups) {
    const leaves = new Map<string, TakeRows>();
    for (const chunk of group.columns.flatMap((column) => column.meta_data ?? [])) {
      const { path_in_schema: pathInSchema, dictionary_page_offset, data_page_offset, total_compressed_size } = chunk;
      const [leaf, schemaPath] = [pathInSchema.join('.'), getTreePath(tree, pathInSchema)];
      const start = Number(dictionary_page_offset || data_page_offset);
      const stringFromBytes = (bytes: Uint8Array): string =>
        bytes && mapText(leaf, DEFAULT_PARSERS.stringFromBytes(bytes));
      const { element } = schemaPath[schemaPath.length - 1];
      const decoder = {
        ...chunk,
        pathInSchema,
        schemaPath,
        element,
        compressors,
        parsers: { ...DEFAULT_PARSERS, stringFromBytes },
      };
      const window = new ByteWindow(fill, new Scratch(), STRIDE_BYTES, start + Number(total_compressed_size));
      leaves.set(leaf, await leafReader(pagesOf(window, start, decoder), decoder));
    }
    for (let left = Number(group.num_rows); left > 0; left -= SLICE_ROWS) {
      const count = Math.min(left, SLICE_ROWS);
      const columns = new Map<string, DecodedArray>();
      for (const [leaf, take] of leaves) columns.set(leaf, await take(count));
      const rows = Array.from({ length: count }, (): Row => ({}));
      for (const child of tree.children) {
        assembleNested(columns, child, DEFAULT_PARSERS);
        for (const [k, value] of columns.get(child.element.name)?.entries() ?? []) rows[k][child.element.name] = value;
      }
      yield rows;
    }
  }
}
