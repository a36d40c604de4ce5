import { InputError } from '../errors.js';
import type { Address } from '../kernels/kernels.js';
import { type KernelScratch, kernelScratch } from '../workspace/task-scratch.js';
import type { Workspace } from '../workspace/workspace.js';
import { type Chunk, ShuffleReader, ShuffleWriter } from './shuffle.js';

/** For the entries that are sorted at a time. */
const GROUP_BYTES = 14_000_000;
/** A reader's and a writer's buffers. */
const SHUFFLE_BYTES = 7_500_000;
/** What is left on the stack for writing the rows as blocks, besides some bytes for each row and column. */
const RESERVED_BYTES = 8_000_000;

/** The entries of a long table of covariates, each matched to its row. */
export interface JoinedEntries {
  /** `columnOf` has the column, or −1, for each covariate's number in the chunks. Without it, that is the column. */
  parts: { chunks: Chunk[]; columnOf?: Int32Array }[];
  /** The covariate id of each column. */
  ids: readonly string[];
}

export const chunksOf = (joined: Pick<JoinedEntries, 'parts'> | undefined): Chunk[] =>
  joined?.parts.flatMap(({ chunks }) => chunks) ?? [];

export const sortingFile = (partition: number): string => `sorting-${partition}`;

/**
 * One partition's entries, a covariate at a time. Two counting sorts, by row and then by column, leave each column's
 * rows in order. Where the entries are many, groups of covariates wait in a file.
 */
export class EntryColumns {
  readonly columns: number;
  /** After `seek`, the column's non-zeros are `first` … `end` − 1 of these. The rows rise. */
  readonly rows: Int32Array;
  /** Absent where every value is 1. */
  readonly values: Float64Array | undefined;
  first = 0;
  end = 0;
  private readonly scratch: KernelScratch;
  private readonly reader: ShuffleReader;
  private readonly identity: Int32Array;
  /** Holds one part's `columnOf` at a time. */
  private readonly columnOf: Int32Array;
  private readonly counts: Int32Array;
  /** Entries before each column. */
  private readonly starts: Float64Array;
  private readonly groupOf: Int32Array;
  /** Each group's first column, and the end. */
  private readonly groups = [0];
  /** For each column, its next place in `rows` and the row of its last entry. */
  private readonly cursors: Int32Array;
  /** For each row, its number of entries, and then its next place in `rowColumns` and `rowValues`. */
  private readonly rowCursors: Int32Array;
  private readonly rowColumns: Int32Array;
  private readonly rowValues: Float64Array | undefined;
  private readonly grouped: Chunk[] | undefined;
  /** All the rows, the `kept` ones first. */
  private readonly order: Int32Array;
  private kept: number;
  private loaded = -1;

  constructor(
    workspace: Workspace,
    private readonly joined: JoinedEntries,
    private readonly partition: number,
    rowCount: number,
    private readonly rowIdOf: (row: number) => string,
    onMissing?: (row: number, column: number) => void,
  ) {
    const columns = joined.ids.length;
    const numbers = joined.parts.reduce((most, { columnOf }) => Math.max(most, columnOf?.length ?? 0), 0);
    const bytes = SHUFFLE_BYTES + GROUP_BYTES + 32 * rowCount + 28 * columns + 4 * numbers;
    const scratch = kernelScratch(workspace, bytes, RESERVED_BYTES + 64 * rowCount + 48 * columns);
    this.scratch = scratch;
    this.columns = columns;
    this.columnOf = scratch.ints(numbers);
    this.counts = scratch.ints(columns).fill(0);
    this.reader = new ShuffleReader(scratch, 2);
    this.identity = countUp(scratch.ints(columns));
    this.starts = scratch.doubles(columns + 1);
    this.groupOf = scratch.ints(columns);
    this.cursors = scratch.ints(2 * columns);
    this.rowCursors = scratch.ints(rowCount).fill(0);
    this.order = countUp(scratch.ints(rowCount));
    this.kept = rowCount;
    let valued = false;
    this.eachPage((page, columnOf) => {
      this.count(page, columnOf);
      valued ||= page.valued;
      if (page.valued && onMissing) findMissing(page, columnOf, onMissing);
    });
    const largest = this.cutIntoGroups(GROUP_BYTES / (valued ? 24 : 8));
    this.rows = scratch.ints(largest);
    this.rowColumns = scratch.ints(largest);
    this.values = valued ? scratch.doubles(largest) : undefined;
    this.rowValues = valued ? scratch.doubles(largest) : undefined;
    this.grouped = this.groups.length > 2 ? this.writeGroups() : undefined;
  }

  /** Before any `seek`: keeps only these rows, and numbers them in this order. */
  keep(rows: Int32Array): void {
    const isKept = new Uint8Array(this.order.length);
    for (let k = 0; k < rows.length; k++) isKept[rows[k]] = 1;
    this.order.set(rows);
    this.kept = rows.length;
    for (let row = isKept.indexOf(0), k = rows.length; row >= 0; row = isKept.indexOf(0, row + 1))
      this.order[k++] = row;
  }

  /** Moves to a column, quickest in rising order. Refuses a row that has a covariate twice. */
  seek(column: number): void {
    const group = this.groupOf[column];
    if (group !== this.loaded) this.load(group);
    this.first = (this.starts[column] - this.starts[this.groups[group]]) | 0;
    this.end = this.cursors[2 * column];
  }

  /** Gives back the disk space of the groups. */
  close(): void {
    if (this.grouped) this.scratch.files.create(sortingFile(this.partition));
  }

  private eachPage(visit: (page: ShuffleReader, columnOf: Int32Array) => void): void {
    for (const { chunks, columnOf } of this.joined.parts) {
      if (columnOf) this.columnOf.set(columnOf);
      for (const chunk of chunks)
        visit(this.reader.load(chunk, this.partition), columnOf ? this.columnOf : this.identity);
    }
  }

  private count({ words, end, stride, shift }: ShuffleReader, columnOf: Int32Array): void {
    const { kernels } = this.scratch.arena;
    kernels.countEntries(
      addressOf(words),
      end,
      stride,
      shift,
      addressOf(columnOf),
      addressOf(this.counts),
      addressOf(this.rowCursors),
    );
  }

  private eachEntry(visit: (row: number, column: number, value: number) => void): void {
    this.eachPage((page, columnOf) => {
      const { words, end, stride, mask, second, shift } = page;
      for (let at = 0; at < end; at += stride) {
        const column = columnOf[words[at + second] >> shift];
        if (column >= 0) visit(words[at] & mask, column, page.valueAt(at));
      }
    });
  }

  private repeatError(row: number, column: number): InputError {
    return new InputError(
      `The covariates have more than one entry for rowId ${this.rowIdOf(row)} and covariateId ${this.joined.ids[column]}. Keep one, or add them up.`,
    );
  }

  /** A column with more entries than rows has a repeat. Finds it without loading the column, which might not fit. */
  private refuseRepeat(column: number): void {
    const isSeen = new Uint8Array(this.order.length);
    this.eachEntry((row, other) => {
      if (other === column && isSeen[row]++) throw this.repeatError(row, column);
    });
  }

  /** Fills `starts`. Returns the most entries that a group has. */
  private cutIntoGroups(groupEntries: number): number {
    const { counts, starts, groups, columns } = this;
    starts[0] = 0;
    let largest = 0;
    for (let column = 0; column < columns; column++) {
      if (counts[column] > this.order.length) this.refuseRepeat(column);
      starts[column + 1] = starts[column] + counts[column];
      if (column > 0 && starts[column + 1] - starts[groups[groups.length - 1]] > groupEntries) groups.push(column);
      this.groupOf[column] = groups.length - 1;
      largest = Math.max(largest, starts[column + 1] - starts[groups[groups.length - 1]]);
    }
    groups.push(columns);
    return largest;
  }

  private writeGroups(): Chunk[] {
    const { groupOf } = this;
    const writer = new ShuffleWriter(this.scratch, sortingFile(this.partition), this.groups.length - 1, 2);
    this.eachEntry((row, column, value) => {
      const to = writer.add(groupOf[column], value);
      writer.words[to] = row;
      writer.words[to + 1] = column;
    });
    return writer.finish();
  }

  private load(group: number): void {
    const { grouped, reader, identity, order, rowCursors, cursors, starts, groups } = this;
    const eachOwnPage: typeof this.eachPage = (visit) => {
      if (grouped) for (const chunk of grouped) visit(reader.load(chunk, group), identity);
      else this.eachPage(visit);
    };
    if (grouped) {
      rowCursors.fill(0);
      eachOwnPage((page, columnOf) => this.count(page, columnOf));
    }
    for (let k = 0, next = 0; k < order.length; k++) {
      const count = rowCursors[order[k]];
      rowCursors[order[k]] = next;
      next += count;
    }
    eachOwnPage((page, columnOf) => this.sortByRow(page, columnOf));
    for (let column = groups[group]; column < groups[group + 1]; column++) {
      cursors[2 * column] = starts[column] - starts[groups[group]];
      cursors[2 * column + 1] = -1;
    }
    this.sortByColumn();
    this.loaded = group;
  }

  private sortByRow({ words, end, stride, shift }: ShuffleReader, columnOf: Int32Array): void {
    const { rowCursors, rowColumns, rowValues } = this;
    const { kernels } = this.scratch.arena;
    kernels.sortEntriesByRow(
      addressOf(words),
      end,
      stride,
      shift,
      addressOf(columnOf),
      addressOf(rowCursors),
      addressOf(rowColumns),
      addressOf(rowValues),
    );
  }

  private sortByColumn(): void {
    const { order, rowCursors, rowColumns, cursors } = this;
    const repeat = this.scratch.arena.kernels.sortEntriesByColumn(
      addressOf(order),
      order.length,
      this.kept,
      addressOf(rowCursors),
      addressOf(rowColumns),
      addressOf(this.rowValues),
      addressOf(cursors),
      addressOf(this.rows),
      addressOf(this.values),
    );
    if (repeat >= 0) throw this.repeatError(order[cursors[2 * rowColumns[repeat] + 1]], rowColumns[repeat]);
  }
}

const addressOf = (values: Int32Array | Float64Array | undefined): Address => values?.byteOffset ?? 0;

function countUp(values: Int32Array): Int32Array {
  for (let k = 0; k < values.length; k++) values[k] = k;
  return values;
}

/** `page` has values, and so is not packed. */
function findMissing(
  page: ShuffleReader,
  columnOf: Int32Array,
  onMissing: (row: number, column: number) => void,
): void {
  const { words, end, stride } = page;
  for (let at = 0; at < end; at += stride)
    if (Number.isNaN(page.valueAt(at)) && columnOf[words[at + 1]] >= 0) onMissing(words[at], columnOf[words[at + 1]]);
}
