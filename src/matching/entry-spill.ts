import type { SpillFile } from './spill-file.js';

// An entry is two words: a row of the sets, and the number of a covariate that the row has. It may come many times.

const RUN_ENTRIES = 1 << 19;
const BUCKETS = 256;
/** The most entries that are sorted at once. */
const SLICE_ENTRIES = 1 << 21;

/** Entries in a file, in the order of their buckets. A bucket is a range of rows. */
export interface Run {
  position: number;
  starts: Int32Array;
}

const shiftFor = (rows: number): number => Math.max(12, Math.ceil(Math.log2(rows / BUCKETS)));

/** Takes entries in any order, and writes them to a file in runs. */
export class EntryWriter {
  readonly runs: Run[] = [];
  private readonly waiting = new Int32Array(2 * RUN_ENTRIES);
  private readonly sorted = new Int32Array(2 * RUN_ENTRIES);
  private readonly shift: number;
  private words = 0;

  constructor(
    private readonly file: SpillFile,
    rows: number,
  ) {
    this.shift = shiftFor(rows);
  }

  add(row: number, covariate: number): void {
    this.waiting[this.words++] = row;
    this.waiting[this.words++] = covariate;
    if (this.words === this.waiting.length) this.flush();
  }

  flush(): void {
    const { waiting, sorted, shift, words } = this;
    if (words === 0) return;
    const starts = new Int32Array(BUCKETS + 2);
    for (let at = 0; at < words; at += 2) starts[(waiting[at] >>> shift) + 2]++;
    for (let bucket = 2; bucket < starts.length; bucket++) starts[bucket] += starts[bucket - 1];
    for (let at = 0; at < words; at += 2) {
      const place = 2 * starts[(waiting[at] >>> shift) + 1]++;
      sorted[place] = waiting[at];
      sorted[place + 1] = waiting[at + 1];
    }
    this.runs.push({ position: this.file.append(sorted.subarray(0, words)).position, starts });
    this.words = 0;
  }
}

/** What one writer wrote, with the common number of each of its covariates. */
export interface WrittenEntries {
  file: SpillFile;
  runs: readonly Run[];
  renumbering: Int32Array;
}

function* readBucket(written: readonly WrittenEntries[], bucket: number): Generator<[Int32Array, Int32Array]> {
  for (const { file, runs, renumbering } of written)
    for (const { position, starts } of runs) {
      const bytes = 8 * (starts[bucket + 1] - starts[bucket]);
      if (bytes > 0) yield [file.readInts({ position: position + 8 * starts[bucket], bytes }), renumbering];
    }
}

/** Sorts a range and drops its repeats. Returns its new end. */
function sortDistinct(values: Int32Array, from: number, to: number): number {
  if (to - from > 1) values.subarray(from, to).sort();
  let end = from;
  for (let k = from; k < to; k++) if (k === from || values[k] !== values[end - 1]) values[end++] = values[k];
  return end;
}

/** Each row that has entries, in order, with its different covariates, rising. They are valid until the next row. */
export function* readEntries(
  written: readonly WrittenEntries[],
  rows: number,
  covariates: number,
): Generator<[row: number, covariates: Int32Array]> {
  const bucketRows = 2 ** shiftFor(rows);
  const slice = new Int32Array(Math.max(SLICE_ENTRIES, covariates));
  const places = new Float64Array(bucketRows);
  for (let bucket = 0, base = 0; base < rows; bucket++, base += bucketRows) {
    places.fill(0);
    for (const [entries] of readBucket(written, bucket))
      for (let at = 0; at < entries.length; at += 2) places[entries[at] - base]++;
    for (let first = 0, end = 0; first < bucketRows; first = end) {
      // One row with more entries than a slice holds needs only a mark for each covariate.
      const isCrowded = places[first] > slice.length;
      let total = 0;
      for (; end < bucketRows && (end === first || total + places[end] <= slice.length); end++) {
        total += places[end];
        places[end] = total - places[end];
      }
      const seen = isCrowded ? new Uint8Array(covariates) : undefined;
      for (const [entries, renumbering] of readBucket(written, bucket))
        for (let at = 0; at < entries.length; at += 2) {
          const row = entries[at] - base;
          if (row < first || row >= end) continue;
          const covariate = renumbering[entries[at + 1]];
          if (seen?.[covariate]) continue;
          if (seen) seen[covariate] = 1;
          slice[places[row]++] = covariate;
        }
      for (let row = first, from = 0; row < end; from = places[row++])
        if (places[row] > from) yield [base + row, slice.subarray(from, sortDistinct(slice, from, places[row]))];
    }
  }
}
