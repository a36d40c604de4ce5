import { MAX_FEATURES } from '../design/layout.js';
import { readIds } from '../design/read-ids.js';
import { InputError } from '../errors.js';
import { denseValues } from '../table/column.js';
import { type Batch, MAX_BATCH_ROWS } from '../table/source.js';
import type { TaskScratch } from '../workspace/task-scratch.js';
import { hashId, IdTable } from './id-table.js';
import { type Chunk, partitionOf, ShuffleWriter } from './shuffle.js';

/** The names of the row id, the covariate id and the value, as the source spells them. */
export type EntryColumnNames = readonly [string, string, string];

export interface EntryJob {
  columns: EntryColumnNames;
  bucketBits: number;
  /** Entries of other covariates are passed over. */
  only?: BigInt64Array;
}

/** Records of a row id, a covariate id and a value, in buckets by the row id. */
export interface ReadEntries {
  chunks: Chunk[];
  /** Each covariate once. Empty with `only`. */
  ids: BigInt64Array;
}

export function checkDistinct(ids: IdTable): void {
  if (ids.size > MAX_FEATURES) {
    throw new InputError(
      `The covariates have more than ${MAX_FEATURES} different ids, which is the limit. Leave out the rarest.`,
    );
  }
}

/** Writes batches of the long table to one file. */
export class EntryWriter {
  private readonly writer: ShuffleWriter;
  private readonly rowIds: Int32Array;
  private readonly covariateIds: Int32Array;
  private readonly numbers: Int32Array;
  private readonly ids: IdTable;

  constructor(
    scratch: TaskScratch,
    private readonly job: EntryJob,
    file: string,
  ) {
    this.writer = new ShuffleWriter(scratch, file, 2 ** job.bucketBits, 4);
    this.rowIds = scratch.ints(2 * MAX_BATCH_ROWS);
    this.covariateIds = scratch.ints(2 * MAX_BATCH_ROWS);
    this.numbers = scratch.ints(MAX_BATCH_ROWS);
    this.ids = new IdTable(scratch.ints, job.only?.length);
    if (job.only) this.ids.addAll(job.only);
  }

  async add(batch: Batch): Promise<void> {
    const [rowId, covariateId, value] = this.job.columns;
    const refuseGaps = (name: string) => (row: number) => {
      throw new InputError(`${batch.locate(row)}: column "${name}" has no value. Fill it in, or remove the entry.`);
    };
    await readIds(batch, rowId, this.rowIds, refuseGaps(rowId));
    await readIds(batch, covariateId, this.covariateIds, refuseGaps(covariateId));
    this.addEntries(denseValues(await batch.numbers(value)));
    if (!this.job.only) checkDistinct(this.ids);
  }

  finish(): ReadEntries {
    return { chunks: this.writer.finish(), ids: this.job.only ? new BigInt64Array(0) : this.ids.ids() };
  }

  private addEntries(values: ArrayLike<number>): void {
    const { writer, rowIds, covariateIds, ids, numbers } = this;
    const { words } = writer;
    const { only, bucketBits } = this.job;
    ids.findAll(covariateIds, 0, 2, values.length, numbers);
    for (let k = 0; k < values.length; k++) {
      const low = covariateIds[2 * k];
      const high = covariateIds[2 * k + 1];
      if (numbers[k] < 0) {
        if (only) continue;
        ids.add(low, high);
      }
      const at = writer.add(partitionOf(hashId(rowIds[2 * k], rowIds[2 * k + 1]), bucketBits), values[k]);
      words[at] = rowIds[2 * k];
      words[at + 1] = rowIds[2 * k + 1];
      words[at + 2] = low;
      words[at + 3] = high;
    }
  }
}
