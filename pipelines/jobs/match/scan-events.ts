import { createSplitReader } from '../../../connectors/split-reader.js';
import { InputError } from '../../../src/errors.js';
import { EntryWriter, type Run } from '../../../src/matching/entry-spill.js';
import { IdSieve, type KnownPeople } from '../../../src/matching/id-sieve.js';
import { LookBack, type MemberIndex, type Window } from '../../../src/matching/look-back.js';
import { SpillFile } from '../../../src/matching/spill-file.js';
import { describeFailure, type Failure } from '../../../src/passes/threads/messages.js';
import { keyReader } from '../../../src/table/keys.js';
import { readKey } from '../../../src/table/read-key.js';
import { type Batch, MAX_BATCH_ROWS, type Split } from '../../../src/table/source.js';
import type { EventColumns } from './columns.js';
import { type Clock, copyTimes, readTimes, timeAt } from './read-times.js';

/** All that a thread needs to join events to the sets. */
export interface EventJob {
  columns: EventColumns;
  clock: Clock;
  /** In the clock's units. */
  windows: Window[];
  people: KnownPeople;
  members: MemberIndex;
  folder: string;
}

/** What one thread found. */
export interface ScannedEvents {
  counts: { read: number; ofUnknownPeople: number; withoutTime: number; withoutCode: number };
  file: string;
  runs: Run[];
  codes: string[];
}

export const namesOf = ({ id, time, end, code }: EventColumns): string[] => [
  ...new Set([id, time, end ?? time, code].map(({ name }) => name)),
];

/** Joins batches of events to the sets, and writes the entries to a file. */
export class EventScanner {
  private readonly counts = { read: 0, ofUnknownPeople: 0, withoutTime: 0, withoutCode: 0 };
  private readonly file: SpillFile;
  private readonly entries: EntryWriter;
  private readonly lookBack: LookBack;
  private readonly sieve: IdSieve;
  private readonly times = new Float64Array(MAX_BATCH_ROWS);
  private readonly ends = new Float64Array(MAX_BATCH_ROWS);

  constructor(
    private readonly job: EventJob,
    thread: number,
  ) {
    this.file = new SpillFile(job.folder, `entries-${thread}`);
    this.entries = new EntryWriter(this.file, job.members.rows.length);
    this.lookBack = new LookBack(job.members, job.windows, this.entries);
    this.sieve = new IdSieve(job.people);
  }

  async add(batch: Batch): Promise<void> {
    if (batch.rows === 0) return;
    const { counts, lookBack, sieve, times } = this;
    const rows = sieve.pick(await readKey(batch, this.job.columns.id.name), batch.rows);
    counts.read += batch.rows;
    counts.ofUnknownPeople = counts.read - sieve.known;
    const ends = await this.readSpans(batch, rows);
    if (rows.length > 0) lookBack.addAll(rows, sieve.keys, times, ends, await this.readCodes(batch));
  }

  finish(): ScannedEvents {
    this.entries.flush();
    const { counts, file, entries, lookBack } = this;
    return { counts, file: file.name, runs: entries.runs, codes: [...lookBack.codes.keys()] };
  }

  close(): void {
    this.file.close();
  }

  /** Fills `times` at least at `rows`, and returns the ends. An event with no end is a point. */
  private async readSpans(batch: Batch, rows: Int32Array): Promise<Float64Array> {
    const { columns, clock } = this.job;
    const read = await readTimes(batch, columns.time, clock);
    if (read.values.includes(Number.NaN)) this.counts.withoutTime += countMissing(read.values);
    if (!columns.end) {
      for (let k = 0; k < rows.length; k++) this.times[rows[k]] = timeAt(read, rows[k]);
      return this.times;
    }
    const times = copyTimes(read, this.times);
    const ends = copyTimes(await readTimes(batch, columns.end, clock), this.ends);
    for (let row = 0; row < batch.rows; row++) {
      if (ends[row] >= times[row]) continue;
      if (ends[row] < times[row])
        throw new InputError(
          `${batch.locate(row)}: the event's end ("${columns.end.name}") is before its time ("${columns.time.name}").`,
        );
      ends[row] = times[row];
    }
    return ends;
  }

  /** Gives the number of a row's code, or −1 after counting it as missing. */
  private async readCodes(batch: Batch): Promise<(row: number) => number> {
    const { name, kind } = this.job.columns.code;
    const column = kind === 'text' ? await batch.exact(name) : await batch.text(name);
    const textOf = keyReader(column);
    return (row) => {
      const code = textOf(row);
      if (code) return this.lookBack.numberOf(code);
      this.counts.withoutCode++;
      return -1;
    };
  }
}

function countMissing(values: ArrayLike<number>): number {
  let count = 0;
  for (let row = 0; row < values.length; row++) count += +Number.isNaN(values[row]);
  return count;
}

/** One thread's part in reading splits. `next` holds the index of the first that no thread has taken. */
export interface Share {
  events: EventJob;
  splits: Split[];
  next: Int32Array;
  thread: number;
}

export type ShareResult = ScannedEvents | { failure: Failure; split: number };

/** Takes splits until none is left. A failure ends the work of all threads. */
export async function scanShare(
  { events, splits, next, thread }: Share,
  signal?: AbortSignal,
  onSplit?: (split: number) => void,
): Promise<ShareResult> {
  const reader = createSplitReader({ signal });
  const scanner = new EventScanner(events, thread);
  let split = Atomics.add(next, 0, 1);
  try {
    for (; split < splits.length; split = Atomics.add(next, 0, 1)) {
      onSplit?.(split);
      await scanner.add(await reader.read(splits[split], namesOf(events.columns)));
    }
    return scanner.finish();
  } catch (error) {
    Atomics.store(next, 0, splits.length);
    return { failure: describeFailure(error), split };
  } finally {
    scanner.close();
    await reader.close();
  }
}
