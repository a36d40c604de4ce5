import { closeSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { checkpoint } from '../system/checkpoint.js';
import { mix32 } from '../system/random.js';
import type { ScratchFolder } from '../system/scratch-folder.js';

// A record is [key length, value length, key, value]. Records lie in pages and never span two.

const HEADER_BYTES = 8;
const PAGE_BYTES = 1 << 16;
/** One page for each partition is in memory while a list is divided. */
const PARTITIONS = 64;
const NO_BYTES = Buffer.alloc(0);

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);

/** In memory, or at a place in the spill's file. */
type Page = Buffer | { position: number; length: number };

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

  /** A page that comes back as bytes now belongs to the list; otherwise the bytes may be used again. */
  store(bytes: Buffer): Page {
    if (this.heldBytes + bytes.buffer.byteLength <= this.budgetBytes) {
      this.heldBytes += bytes.buffer.byteLength;
      return bytes;
    }
    if (!this.file) {
      const path = join(this.scratch.path, `records-${filesMade++}`);
      this.file = { path, descriptor: openSync(path, 'wx+', 0o600), size: 0 };
    }
    const { descriptor, size: position } = this.file;
    for (let done = 0; done < bytes.length; ) {
      done += writeSync(descriptor, bytes, done, bytes.length - done, position + done);
    }
    this.file.size += bytes.length;
    return { position, length: bytes.length };
  }

  load(into: Buffer, position: number): void {
    const count = this.file && readSync(this.file.descriptor, into, 0, into.length, position);
    if (count !== into.length) throw new Error('A temporary file was cut short while it was in use.');
  }

  /** A spill for lists that are needed only for a while. It goes straight to a file of its own. */
  nested(): RecordSpill {
    return new RecordSpill(this.scratch, 0, this.signal);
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
  bytes: Buffer = NO_BYTES;
  view = viewOf(NO_BYTES);
  keyStart = 0;
  valueStart = 0;
  end = 0;
  private buffer = NO_BYTES;
  private nextPage = 0;

  constructor(
    private readonly spill: RecordSpill,
    private readonly pages: readonly Page[],
  ) {}

  next(): boolean {
    if (this.end === this.bytes.length && !this.turnPage()) return false;
    this.keyStart = this.end + HEADER_BYTES;
    this.valueStart = this.keyStart + this.view.getUint32(this.end, true);
    this.end = this.valueStart + this.view.getUint32(this.end + 4, true);
    return true;
  }

  /** Each `seed` gives an unrelated hash of the key. */
  hash(seed: number): number {
    const { bytes, valueStart } = this;
    let hash = mix32(seed + 1);
    for (let k = this.keyStart; k < valueStart; k++) {
      hash = Math.imul(hash ^ bytes[k], 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    return mix32(hash);
  }

  /** Which of the lists of `partition(seed)` has this record. */
  partition(seed: number): number {
    return this.hash(seed) % PARTITIONS;
  }

  private turnPage(): boolean {
    if (this.nextPage === this.pages.length) return false;
    const page = this.pages[this.nextPage++];
    if (page instanceof Uint8Array) {
      this.bytes = page;
    } else {
      if (this.buffer.length < page.length) this.buffer = Buffer.allocUnsafeSlow(Math.max(PAGE_BYTES, page.length));
      this.bytes = this.buffer.subarray(0, page.length);
      this.spill.load(this.bytes, page.position);
    }
    this.view = viewOf(this.bytes);
    this.end = 0;
    return true;
  }
}

/** Records of a key and a value, both bytes, in the order in which they were added. */
export class RecordList {
  /** The page that `add` last wrote to. */
  bytes: Buffer = NO_BYTES;
  view = viewOf(NO_BYTES);
  private used = 0;
  private readonly pages: Page[] = [];

  constructor(readonly spill: RecordSpill) {}

  /** Copies the key, and returns the place in `bytes` and `view` where the caller then puts the value. */
  add(valueLength: number, key: Uint8Array = NO_BYTES, keyStart = 0, keyEnd: number = key.length): number {
    const length = HEADER_BYTES + keyEnd - keyStart + valueLength;
    if (this.used + length > this.bytes.length) {
      this.endPage();
      if (length > this.bytes.length) {
        this.bytes = Buffer.allocUnsafeSlow(Math.max(PAGE_BYTES, length));
        this.view = viewOf(this.bytes);
      }
    }
    const { bytes, view, used } = this;
    view.setUint32(used, keyEnd - keyStart, true);
    view.setUint32(used + 4, valueLength, true);
    let at = used + HEADER_BYTES;
    for (let k = keyStart; k < keyEnd; k++) bytes[at++] = key[k];
    this.used += length;
    return at;
  }

  addNumber(value: number): void {
    const at = this.add(8);
    this.view.setFloat64(at, value, true);
  }

  cursor(): RecordCursor {
    this.endPage();
    this.bytes = NO_BYTES;
    this.view = viewOf(NO_BYTES);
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
    await this.scan((record) => {
      const { bytes, keyStart, valueStart, end } = record;
      const part = parts[record.partition(seed)];
      let at = part.add(end - valueStart, bytes, keyStart, valueStart);
      for (let k = valueStart; k < end; k++) part.bytes[at++] = bytes[k];
    });
    return parts;
  }

  private endPage(): void {
    if (this.used === 0) return;
    const page = this.spill.store(this.bytes.subarray(0, this.used));
    this.pages.push(page);
    this.used = 0;
    if (page instanceof Uint8Array) this.bytes = NO_BYTES;
  }
}
