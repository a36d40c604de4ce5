import { closeSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { checkpoint } from '../system/checkpoint.js';
import { mix32 } from '../system/random.js';
import type { ScratchFolder } from '../system/scratch-folder.js';

// A record is 32-bit words: the key's length in words, the value's in bytes, the key, and the value, padded. Records
// lie in pages and never span two.

const HEADER_WORDS = 2;
const PAGE_WORDS = 1 << 14;
/** One page for each partition is in memory while a list is divided. */
const PARTITIONS = 64;
const NO_WORDS: Int32Array = new Int32Array(0);

const viewOf = (words: Int32Array): DataView => new DataView(words.buffer, 0, words.byteLength);
const wordsFor = (bytes: number): number => (bytes + 3) >>> 2;

/** In memory, or at a place in the spill's file. */
type Page = Int32Array | { position: number; length: number };

let filesMade = 0;

/** Holds lists of records: in memory up to `budgetBytes` (and one page a list), and in a private file past that. */
export class RecordSpill {
  private heldBytes = 0;
  private file: { path: string; descriptor: number; size: number } | undefined;

  constructor(
    private readonly scratch: ScratchFolder,
    private readonly budgetBytes: number,
    readonly signal?: AbortSignal,
  ) {}

  /** Keeps a page in memory and returns it, or writes it to the file, after which the caller may reuse `words`. */
  store(words: Int32Array): Page {
    if (this.heldBytes + words.buffer.byteLength <= this.budgetBytes) {
      this.heldBytes += words.buffer.byteLength;
      return words;
    }
    if (!this.file) {
      const path = join(this.scratch.path, `records-${filesMade++}`);
      this.file = { path, descriptor: openSync(path, 'wx+', 0o600), size: 0 };
    }
    const { descriptor, size: position } = this.file;
    for (let done = 0; done < words.byteLength; ) {
      done += writeSync(descriptor, words, done, words.byteLength - done, position + done);
    }
    this.file.size += words.byteLength;
    return { position, length: words.length };
  }

  load(into: Int32Array, position: number): void {
    const count = this.file && readSync(this.file.descriptor, into, 0, into.byteLength, position);
    if (count !== into.byteLength) throw new Error('A temporary file was cut short while it was in use.');
  }

  /** Runs `use` with a spill for lists that it alone needs, which borrows half of the budget that is left. */
  async withNested<Value>(use: (nested: RecordSpill) => Promise<Value>): Promise<Value> {
    const lent = Math.floor((this.budgetBytes - this.heldBytes) / 2);
    const nested = new RecordSpill(this.scratch, lent, this.signal);
    this.heldBytes += lent;
    try {
      return await use(nested);
    } finally {
      nested.close();
      this.heldBytes -= lent;
    }
  }

  close(): void {
    if (!this.file) return;
    closeSync(this.file.descriptor);
    rmSync(this.file.path, { force: true });
    this.file = undefined;
  }
}

/** Steps through a list. The fields describe the current record, and hold until the next step. */
export class RecordCursor {
  words = NO_WORDS;
  /** The key's place in `words`. */
  keyStart = 0;
  keyEnd = 0;
  view = viewOf(NO_WORDS);
  /** The value's place in `view`. */
  valueStart = 0;
  valueBytes = 0;
  private end = 0;
  private buffer = NO_WORDS;
  private nextPage = 0;

  constructor(
    private readonly spill: RecordSpill,
    private readonly pages: readonly Page[],
  ) {}

  next(): boolean {
    if (this.end === this.words.length && !this.loadNextPage()) return false;
    const { words, end } = this;
    this.keyStart = end + HEADER_WORDS;
    this.keyEnd = this.keyStart + words[end];
    this.valueStart = 4 * this.keyEnd;
    this.valueBytes = words[end + 1];
    this.end = this.keyEnd + wordsFor(this.valueBytes);
    return true;
  }

  /** Each `seed` gives an unrelated hash of the key. */
  hash(seed: number): number {
    const { words, keyEnd } = this;
    let hash = Math.imul(seed + 1, 0x9e3779b1);
    for (let k = this.keyStart; k < keyEnd; k++) hash = mix32(hash ^ words[k]) | 0;
    return hash;
  }

  /** Which of the lists of `partition(seed)` has this record. */
  partition(seed: number): number {
    return this.hash(seed) & (PARTITIONS - 1);
  }

  private loadNextPage(): boolean {
    if (this.nextPage === this.pages.length) return false;
    const page = this.pages[this.nextPage++];
    if (page instanceof Int32Array) {
      this.words = page;
    } else {
      if (this.buffer.length < page.length) this.buffer = new Int32Array(Math.max(PAGE_WORDS, page.length));
      this.words = this.buffer.subarray(0, page.length);
      this.spill.load(this.words, page.position);
    }
    this.view = viewOf(this.words);
    this.end = 0;
    return true;
  }
}

/** Records of a key in words and a value in bytes, in the order in which they were added. */
export class RecordList {
  /** The page that `add` last wrote to. */
  view = viewOf(NO_WORDS);
  private words = NO_WORDS;
  private used = 0;
  private readonly pages: Page[] = [];

  constructor(readonly spill: RecordSpill) {}

  /** Copies the key's first `keyWords`, and returns the place in `view` where the caller then puts the value. */
  add(valueBytes: number, key: Int32Array = NO_WORDS, keyWords = 0): number {
    const start = this.startRecord(keyWords, valueBytes);
    for (let k = 0; k < keyWords; k++) this.words[start + k] = key[k];
    return 4 * (start + keyWords);
  }

  addNumber(value: number): void {
    const at = this.add(8);
    this.view.setFloat64(at, value, true);
  }

  addCopy({ words, keyStart, keyEnd, valueBytes }: RecordCursor): void {
    let at = this.startRecord(keyEnd - keyStart, valueBytes);
    for (let k = keyStart, end = keyEnd + wordsFor(valueBytes); k < end; k++) this.words[at++] = words[k];
  }

  cursor(): RecordCursor {
    this.endPage();
    this.usePage(NO_WORDS);
    return new RecordCursor(this.spill, this.pages);
  }

  /** Visits every record, or stops where `visit` returns false. Returns whether it came to the end. */
  async scan(visit: (record: RecordCursor) => unknown): Promise<boolean> {
    const record = this.cursor();
    for (let count = 1; record.next(); count++) {
      if (visit(record) === false) return false;
      if (count % 65_536 === 0) await checkpoint(this.spill.signal);
    }
    return true;
  }

  /** Divides the records among new lists in `spill`, equal keys together. To divide one again, use another seed. */
  async partition(spill: RecordSpill, seed: number): Promise<RecordList[]> {
    const parts = Array.from({ length: PARTITIONS }, () => new RecordList(spill));
    await this.scan((record) => parts[record.partition(seed)].addCopy(record));
    return parts;
  }

  /** Returns where the key goes. */
  private startRecord(keyWords: number, valueBytes: number): number {
    const length = HEADER_WORDS + keyWords + wordsFor(valueBytes);
    if (this.used + length > this.words.length) {
      this.endPage();
      if (length > this.words.length) this.usePage(new Int32Array(Math.max(PAGE_WORDS, length)));
    }
    const start = this.used;
    this.words[start] = keyWords;
    this.words[start + 1] = valueBytes;
    this.used += length;
    return start + HEADER_WORDS;
  }

  private usePage(words: Int32Array): void {
    this.words = words;
    this.view = viewOf(words);
  }

  private endPage(): void {
    if (this.used === 0) return;
    const page = this.spill.store(this.words.subarray(0, this.used));
    this.pages.push(page);
    this.used = 0;
    if (page instanceof Int32Array) this.words = NO_WORDS;
  }
}
