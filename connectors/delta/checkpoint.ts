import {
  type AsyncBuffer,
  type Compressors,
  type FileMetaData,
  parquetMetadataAsync,
  parquetSchema,
  type SchemaElement,
  type SchemaTree,
} from 'hyparquet';
import { InputError } from '../../src/errors.js';
import { openBytes } from '../bytes/open-bytes.js';
import { damaged } from '../lakehouse/storage.js';
import type { Fill } from '../parquet/byte-window.js';
import { decompress, hasCodec, loadCodec } from '../parquet/codecs/decompress.js';
import { CODEC } from '../parquet/format.js';
import { Scratch } from '../parquet/scratch.js';
import { type Row, readNestedRows } from './nested-rows.js';

// A checkpoint's columns are nested, which our own Parquet reader does not decode.

/** Shortens one file's statistics as they are decoded, since all of them together may not fit in memory. */
export type TrimStatistics = (json: string) => string;

const CODECS = { GZIP: CODEC.gzip, BROTLI: CODEC.brotli, LZ4: CODEC.lz4, ZSTD: CODEC.zstd, LZ4_RAW: CODEC.lz4Raw };

async function compressorsFor({ row_groups }: FileMetaData): Promise<Compressors> {
  const used = new Set<unknown>(row_groups.flatMap(({ columns }) => columns.map((chunk) => chunk.meta_data?.codec)));
  const compressors: Compressors = {};
  for (const [name, codec] of Object.entries(CODECS).filter(([name]) => used.has(name))) {
    if (!hasCodec(codec)) await loadCodec(codec);
    compressors[name as keyof typeof CODECS] = (input, length): Uint8Array => {
      const [padded, output] = [new Scratch().bytes(input.length), new Scratch().bytes(length)];
      padded.set(input);
      decompress(codec, padded, output);
      return output;
    };
  }
  return compressors;
}

/** The file as if it had only the fields in `paths`, such as `add.path`. hyparquet can only pick top-level columns. */
function narrowed(metadata: FileMetaData, paths: readonly string[]): FileMetaData {
  const isWanted = (path: readonly string[]): boolean =>
    [path.slice(0, 2), path].some((at) => paths.includes(at.join('.')));
  const elementsOf = ({ element, children, path }: SchemaTree): SchemaElement[] => {
    if (children.length === 0) return isWanted(path) ? [element] : [];
    const kept = children.map(elementsOf).filter((elements) => elements.length > 0);
    return kept.length > 0 ? [{ ...element, num_children: kept.length }, ...kept.flat()] : [];
  };
  const row_groups = metadata.row_groups.map((group) => ({
    ...group,
    columns: group.columns.filter((chunk) => isWanted(chunk.meta_data?.path_in_schema ?? [])),
  }));
  return { ...metadata, schema: elementsOf(parquetSchema(metadata)), row_groups };
}

/** The rows of a Parquet checkpoint or sidecar, some at a time. */
export async function* readCheckpoint(
  location: string,
  paths: readonly string[],
  trim: TrimStatistics | undefined,
  signal: AbortSignal | undefined,
): AsyncGenerator<Row[]> {
  const source = await openBytes(location, { signal });
  let failure: unknown;
  const fill: Fill = async (into, start) => {
    if (!(start >= 0 && start + into.length <= source.size)) throw new RangeError('It points outside the file.');
    await source.read(into, start).catch((error: unknown) => {
      failure = error;
      throw error;
    });
  };
  const file: AsyncBuffer = {
    byteLength: source.size,
    async slice(start: number, end: number = source.size): Promise<ArrayBuffer> {
      const bytes = new Uint8Array(end - start);
      await fill(bytes, start);
      return bytes.buffer;
    },
  };
  try {
    const metadata = narrowed(await parquetMetadataAsync(file), paths);
    if (metadata.schema.length === 0) return;
    const mapText = (leaf: string, text: string): string => (trim && leaf === 'add.stats' ? trim(text) : text);
    yield* readNestedRows(fill, metadata, await compressorsFor(metadata), mapText);
  } catch (error) {
    if (error === failure || error instanceof InputError) throw error;
    throw damaged(location, `it cannot be read as a checkpoint (${(error as Error).message})`);
  } finally {
    await source.close();
  }
}
