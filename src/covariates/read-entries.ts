import { readIds } from '../design/read-ids.js';
import { InputError } from '../errors.js';
import { denseValues } from '../table/column.js';
import { tidied } from '../table/find-field.js';
import { type Batch, MAX_BATCH_ROWS } from '../table/source.js';
import type { KernelScratch } from '../workspace/task-scratch.js';
import { checkDistinct, type FoundIds, IdReader, MAX_KEYS } from './id-reader.js';
import { hashId, idText } from './id-table.js';
import { type Chunk, partitionOf, ShuffleWriter } from './shuffle.js';

/** The names of the row id, the covariate id and the value, as the source spells them. */
export type EntryColumnNames = readonly [string, string, string];

export interface EntryJob {
  columns: EntryColumnNames;
  bucketBits: number;
  /** Entries that can be of none of these covariates are passed over. */
  only?: readonly string[];
}

/** Records of a row id, a covariate's key and a value, in buckets by the row id. */
export interface ReadEntries {
  chunks: Chunk[];
  ids: FoundIds[];
}

export const refuseGaps =
  (batch: Batch, name: string) =>
  (row: number): never => {
    throw new InputError(`${batch.locate(row)}: column "${name}" has no value. Fill it in, or remove the entry.`);
  };

/** Writes batches of the long table to one file. */
export class EntryWriter {
  private readonly writer: ShuffleWriter;
  private readonly rowIds: Int32Array;
  private readonly numbers: Int32Array;
  private readonly only: Set<string> | undefined;
  private reader = new IdReader();
  /** With `only`: for each of the reader's ids, whether its entries are kept. */
  private isKept: boolean[] = [];
  /** With `only`: the ids that are kept, and one of the others that is no whole number, to show that there are such. */
  private readonly reported: FoundIds[] = [];
  private hasCode = false;

  constructor(
    scratch: KernelScratch,
    private readonly job: EntryJob,
    file: string,
  ) {
    this.writer = new ShuffleWriter(scratch, file, 2 ** job.bucketBits, 4);
    this.rowIds = scratch.ints(2 * MAX_BATCH_ROWS);
    this.numbers = scratch.ints(MAX_BATCH_ROWS);
    this.only = job.only && new Set(job.only);
  }

  async add(batch: Batch): Promise<void> {
    const [rowId, covariateId, value] = this.job.columns;
    // Any number of ids may be passed over, so they are forgotten now and then.
    if (this.only && this.isKept.length > MAX_BATCH_ROWS) [this.reader, this.isKept] = [new IdReader(), []];
    await readIds(batch, rowId, this.rowIds, refuseGaps(batch, rowId));
    await this.reader.read(batch, covariateId, this.numbers, refuseGaps(batch, covariateId));
    if (this.only) this.sift(this.only);
    else checkDistinct(this.reader.table.size, MAX_KEYS);
    this.addEntries(denseValues(await batch.numbers(value)));
  }

  finish(): ReadEntries {
    return { chunks: this.writer.finish(), ids: this.only ? this.reported : [this.reader.found()] };
  }

  private sift(only: ReadonlySet<string>): void {
    const { reader, isKept } = this;
    const first = isKept.length;
    const { keys, texts, respelled } = reader.found(first);
    const { words } = reader.table;
    const isReported = texts.map((text, k) => {
      const whole = text ? reader.wholeOf(text) : idText(words[2 * (first + k)], words[2 * (first + k) + 1]);
      const isWanted = only.has(tidied(text)) || only.has(whole ?? '');
      const isFirstCode = whole === undefined && !this.hasCode;
      this.hasCode ||= isFirstCode;
      isKept.push(isWanted);
      return isWanted || isFirstCode;
    });
    if (!isReported.includes(true)) return;
    const reported = (_: unknown, k: number): boolean => isReported[k];
    this.reported.push({ keys: keys.filter(reported), texts: texts.filter(reported), respelled });
  }

  private addEntries(values: ArrayLike<number>): void {
    const { writer, rowIds, numbers, only, isKept } = this;
    const { words } = writer;
    const keys = this.reader.table.words;
    const { bucketBits } = this.job;
    for (let k = 0; k < values.length; k++) {
      const number = numbers[k];
      if (only && !isKept[number]) continue;
      const at = writer.add(partitionOf(hashId(rowIds[2 * k], rowIds[2 * k + 1]), bucketBits), values[k]);
      words[at] = rowIds[2 * k];
      words[at + 1] = rowIds[2 * k + 1];
      words[at + 2] = keys[2 * number];
      words[at + 3] = keys[2 * number + 1];
    }
  }
}
