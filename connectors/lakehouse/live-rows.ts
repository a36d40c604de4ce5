import type { Batch } from '../../src/table/source.js';
import { keysOf, readDeletedKeys, readPositions } from './delete-files.js';
import type { TableSplit } from './split.js';
import type { Deletes, EqualityDeletes } from './table.js';

/** A thread keeps this many keys of equality deletes, and reads the others again for each batch. */
const KEPT_KEYS = 100_000;

/** One bit for each row of a file, up to the last that is deleted by position. */
async function deletedBits({ vector, positions }: Deletes, file: string, signal?: AbortSignal): Promise<Uint8Array> {
  let bits = new Uint8Array(0);
  const mark = (row: number): void => {
    const at = row >>> 3;
    if (at >= bits.length) {
      const larger = new Uint8Array(2 * at + 1);
      larger.set(bits);
      bits = larger;
    }
    bits[at] |= 1 << (row & 7);
  };
  if (vector) await (await import('./deletion-vector.js')).readDeletionVector(vector, file, mark, signal);
  if (positions)
    for (const location of positions.locations) await readPositions(location, positions.path, mark, signal);
  return bits;
}

/** Finds the rows of a split that are still in the table. It remembers what the next split is likely to need. */
export class LiveRows {
  private last: { key: string; bits: Uint8Array } | undefined;
  private readonly keptKeys = new Map<string, string[][]>();
  private keptCount = 0;

  constructor(private readonly signal: AbortSignal | undefined) {}

  async of(batch: Batch, { name, rowInFile }: TableSplit, deletes: Deletes): Promise<Uint32Array> {
    const key = JSON.stringify([name, deletes.vector, deletes.positions]);
    if (this.last?.key !== key) this.last = { key, bits: await deletedBits(deletes, name, this.signal) };
    const { bits } = this.last;
    const live = new Uint32Array(batch.rows);
    let count = 0;
    for (let row = 0, at = rowInFile; row < batch.rows; row++, at++) {
      if (at >= 8 * bits.length || (bits[at >>> 3] & (1 << (at & 7))) === 0) live[count++] = row;
    }
    const byColumns = new Map<string, EqualityDeletes[]>();
    for (const file of deletes.equality ?? []) {
      const ids = file.columns.map(({ id }) => id).join();
      if (!byColumns.get(ids)?.push(file)) byColumns.set(ids, [file]);
    }
    let rows: Uint32Array = live.subarray(0, count);
    for (const files of byColumns.values()) rows = await this.withoutKeys(batch, rows, files);
    return rows;
  }

  /** The batch's keys are held and the deleted ones streamed past them, so memory does not grow with the deletes. */
  private async withoutKeys(batch: Batch, rows: Uint32Array, files: EqualityDeletes[]): Promise<Uint32Array> {
    const keys = await keysOf(batch, files[0].columns);
    const surviving = new Set(keys);
    for (const file of files)
      for await (const some of this.deletedKeys(file)) for (const key of some) surviving.delete(key);
    return rows.filter((row) => surviving.has(keys[row]));
  }

  private async *deletedKeys(file: EqualityDeletes): AsyncGenerator<string[]> {
    const known = this.keptKeys.get(file.location);
    if (known) return yield* known;
    const batches: string[][] = [];
    let count = this.keptCount;
    for await (const keys of readDeletedKeys(file, this.signal)) {
      count += keys.length;
      if (count <= KEPT_KEYS) batches.push(keys);
      yield keys;
    }
    if (count > KEPT_KEYS) return;
    this.keptKeys.set(file.location, batches);
    this.keptCount = count;
  }
}
