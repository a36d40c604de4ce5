import type { Heap } from '../kernels/allocators.js';
import { bytesOf } from '../system/bytes-of.js';
import type { ScratchFolder } from '../system/scratch-folder.js';
import { StoreFiles } from '../workspace/workspace.js';

const FILE = 'totals';
const CLUSTERS_AT_ONCE = 128;

/**
 * A matrix T with a row for each cluster, which may be too many for memory. It comes a few columns at a time, each time
 * with the clusters in the same order, and waits in a file.
 */
export class ClusterTotals {
  private readonly files: StoreFiles;
  private end = 0;

  constructor(
    scratch: ScratchFolder,
    private readonly columns: number,
    private readonly columnsAtOnce: number,
  ) {
    this.files = new StoreFiles(() => scratch.path);
    this.files.create(FILE);
  }

  /** The next rows of the current columns. */
  add(rows: Float64Array): void {
    this.files.write(FILE, bytesOf(rows), this.end);
    this.end += rows.byteLength;
  }

  /** TᵀT, by row. */
  async crossProducts(heap: Heap, yieldTurn: () => Promise<void>): Promise<Float64Array> {
    const { columns, columnsAtOnce } = this;
    const clusters = this.end / 8 / columns;
    const [sums, byColumn] = [heap.zeros(columns * columns), heap.zeros(columns * CLUSTERS_AT_ONCE)];
    const buffer = new Float64Array(CLUSTERS_AT_ONCE * columnsAtOnce);
    for (let start = 0; start < clusters; start += CLUSTERS_AT_ONCE) {
      const count = Math.min(CLUSTERS_AT_ONCE, clusters - start);
      for (let first = 0; first < columns; first += columnsAtOnce) {
        const width = Math.min(columnsAtOnce, columns - first);
        this.files.read(FILE, bytesOf(buffer.subarray(0, count * width)), 8 * (first * clusters + start * width));
        for (let row = 0; row < count; row++)
          for (let k = 0; k < width; k++) byColumn[(first + k) * CLUSTERS_AT_ONCE + row] = buffer[row * width + k];
      }
      const [to, from] = [sums.byteOffset, byColumn.byteOffset];
      for (let k = 0; k < columns; k++)
        heap.arena.kernels.dotRows(
          to + 8 * k * columns,
          from,
          CLUSTERS_AT_ONCE,
          from + 8 * k * CLUSTERS_AT_ONCE,
          k + 1,
          count,
        );
      await yieldTurn();
    }
    const products = sums.slice();
    heap.release(sums, byColumn);
    for (let k = 0; k < columns; k++) for (let j = 0; j < k; j++) products[j * columns + k] = products[k * columns + j];
    return products;
  }

  close(): void {
    this.files.close();
  }
}
