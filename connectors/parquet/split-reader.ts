import { type AsyncBuffer, type FileMetaData, parquetMetadataAsync, parquetRead } from 'hyparquet';
import { InputError } from '../../src/errors.js';
import type { Column, NumberColumn, TextColumn } from '../../src/table/column.js';
import type { Batch, Split, SplitReader } from '../../src/table/source.js';
import type { ByteSource } from '../bytes/byte-source.js';
import { openBytes } from '../bytes/open-bytes.js';

export interface ParquetSplit extends Split {
  location: string;
  firstRow: number;
}

export async function openFile(
  location: string,
): Promise<{ bytes: ByteSource; file: AsyncBuffer; metadata: FileMetaData }> {
  const bytes = await openBytes(location);
  const slice = async (start: number, end: number = bytes.size): Promise<ArrayBuffer> => {
    const into = new Uint8Array(end - start);
    await bytes.read(into, start);
    return into.buffer;
  };
  const file = { byteLength: bytes.size, slice };
  try {
    return { bytes, file, metadata: await parquetMetadataAsync(file) };
  } catch {
    await bytes.close();
    throw new InputError(`${bytes.name} is cut off or is not a Parquet file.`);
  }
}

export function createSplitReader(): SplitReader {
  let opened: Awaited<ReturnType<typeof openFile>> | undefined;
  return {
    async read(split: Split): Promise<Batch> {
      const { location, firstRow, rows } = split as ParquetSplit;
      if (opened?.bytes.name !== location) {
        await opened?.bytes.close();
        opened = await openFile(location);
      }
      const { file, metadata } = opened;
      const load = async (name: string): Promise<unknown[]> => {
        let values: unknown[] = [];
        const onComplete = (table: unknown[][]): void => {
          values = table.map((row) => row[0] ?? null);
        };
        await parquetRead({ file, metadata, columns: [name], rowStart: firstRow, rowEnd: firstRow + rows, onComplete });
        return values;
      };
      const numbers = async (name: string): Promise<NumberColumn> => ({
        type: 'dense',
        values: Float64Array.from(await load(name), (value) => Number(value ?? Number.NaN)),
      });
      const text = async (name: string): Promise<TextColumn> => {
        const values = await load(name);
        const codes = Int32Array.from(values, (value, row) => (value === null ? -1 : row));
        return { type: 'text', codes, levels: values.map(String) };
      };
      const exact = async (name: string): Promise<Column> => {
        const type = metadata.schema.find((element) => element.name === name)?.type;
        if (type !== 'INT64') return type === 'BYTE_ARRAY' ? text(name) : numbers(name);
        const values = (await load(name)) as (bigint | null)[];
        const missing = Uint8Array.from(values, (value) => Number(value === null));
        return { type: 'integer', values: BigInt64Array.from(values, (value) => value ?? 0n), missing };
      };
      return { rows, numbers, text, exact, locate: (row: number): string => `${location}, row ${firstRow + row + 1}` };
    },
    close: async (): Promise<void> => opened?.bytes.close(),
  };
}
