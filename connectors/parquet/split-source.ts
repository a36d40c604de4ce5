import type { Batch, Source, Split, SplitReader } from '../../src/table/source.js';
import { limitHeapFor } from './many-files.js';

/** The members of a source that follow from its splits, which lie in `files` files. Closing it closes `reader`. */
export function splitSource(
  splits: Split[],
  reader: SplitReader,
  files: number,
): Pick<Source, 'estimatedRows' | 'batches' | 'splits' | 'close'> {
  const releaseHeap = limitHeapFor(files);
  return {
    estimatedRows: splits.reduce((sum, split) => sum + split.rows, 0),
    async *batches(columns: readonly string[]): AsyncIterable<Batch> {
      for (const split of splits) {
        const batch = await reader.read(split, columns);
        if (batch.rows > 0) yield batch;
      }
    },
    splits: async (): Promise<Split[]> => splits,
    close(): Promise<void> {
      releaseHeap();
      return reader.close();
    },
  };
}
