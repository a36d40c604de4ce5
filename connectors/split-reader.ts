import type { Batch, Split, SplitReader } from '../src/table/source.js';

/** Reads splits of any format. Each format's reader is loaded when it is first needed. */
export function createSplitReader(options: { signal?: AbortSignal } = {}): SplitReader {
  let parquet: SplitReader | undefined;
  let table: SplitReader | undefined;
  return {
    async read(split: Split, columns: readonly string[]): Promise<Batch> {
      if (split.format === 'table') {
        table ??= (await import('./lakehouse/split-reader.js')).createTableReader(options);
        return table.read(split, columns);
      }
      parquet ??= (await import('./parquet/split-reader.js')).createSplitReader(options);
      return parquet.read(split, columns);
    },
    async close(): Promise<void> {
      await Promise.all([parquet?.close(), table?.close()]);
    },
  };
}
