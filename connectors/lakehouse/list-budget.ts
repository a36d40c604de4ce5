import { InputError } from '../../src/errors.js';
import { MB, parseByteSize } from '../../src/system/byte-size.js';
import { mayTightenHeap } from '../../src/system/heap-growth.js';
import { budgetToHold } from '../../src/workspace/memory-plan.js';
import type { PartitionColumn } from '../dataset/partition-columns.js';
import { splitsOfFile } from '../parquet/group-files.js';
import type { DataFile, FileBudget } from './table.js';

// Measured, in bytes of heap besides the texts.
const FILE_BYTES = 170;
const DELETES_BYTES = 250;
const PARTITION_BYTES = 200;
/** A split, with the task that reads it and the store's record of its rows. */
const SPLIT_BYTES = 2500;
/** V8 lets its heap grow to this many times what is live, unless it is tightened. */
const LOOSE_GROWTH = 4;
const MOST_PARTITIONS_PAST_BUDGET = 10_000;

/**
 * Counts the memory that a table's list of files takes. Once that is too much, the rest of the log is only counted,
 * so that the refusal can name a budget that will do.
 */
export class ListBudget implements FileBudget {
  private readonly budget: number;
  private readonly partitions = new Map<string, PartitionColumn[]>();
  private bytes = 0;
  private mostBytes = 0;

  constructor(
    memory: string | number | undefined,
    private readonly columns: number,
  ) {
    this.budget = memory === undefined ? Infinity : parseByteSize(memory, '--memory');
  }

  admit(file: DataFile): boolean {
    const key = JSON.stringify(file.constants);
    const known = this.partitions.get(key);
    if (known) file.constants = known;
    else this.partitions.set(key, file.constants);
    this.bytes += this.bytesOf(file) + (known ? 0 : PARTITION_BYTES + 3 * key.length);
    this.mostBytes = Math.max(this.mostBytes, this.bytes);
    if (this.needed <= this.budget) return true;
    if (this.partitions.size > MOST_PARTITIONS_PAST_BUDGET) this.partitions.clear();
    return false;
  }

  release(file: DataFile): void {
    this.bytes -= this.bytesOf(file);
  }

  /** Call it once the files are listed. Where it throws, some are missing from the list. */
  check(title: string): void {
    if (this.needed <= this.budget) return;
    throw new InputError(
      `${title} has too many files for this budget. Give it --memory ${Math.ceil(this.needed / MB)}MB, choose fewer files with --where, or compact it.`,
    );
  }

  private get needed(): number {
    return budgetToHold(this.mostBytes * (mayTightenHeap() ? 1 : LOOSE_GROWTH));
  }

  private bytesOf({ location, rows, deletes }: DataFile): number {
    // Files share their lists of equality deletes.
    const deleteBytes = deletes ? DELETES_BYTES + JSON.stringify([deletes.vector, deletes.positions]).length : 0;
    return FILE_BYTES + location.length + deleteBytes + SPLIT_BYTES * splitsOfFile(rows, this.columns);
  }
}
