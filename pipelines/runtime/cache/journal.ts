import { createHash } from 'node:crypto';
import { closeSync, constants, openSync, readSync, writevSync } from 'node:fs';
import type { Heap } from '../../../src/kernels/allocators.js';
import type { Executor, PassName, PassRequest } from '../../../src/passes/executor.js';
import { bytesOf } from '../../../src/system/bytes-of.js';
import { discard } from './cache-folder.js';
import { hashValue } from './digest.js';

// The solver is deterministic, so a job that starts again asks for the same passes in the same order. A record is
// [digest of this request and all before it][number of sums][1 if they were in the heap][digest of the rest][sums].
// Two runs of one job write the same bytes at the same places, so they share a journal with no lock.

const DIGEST_BYTES = 32;
const CHECKSUM_AT = DIGEST_BYTES + 8;
const HEAD_BYTES = CHECKSUM_AT + DIGEST_BYTES;
/** Later passes are not recorded, and so are done again after a kill. */
const MAX_JOURNAL_BYTES = 4e9;

/** The passes whose only effect is their sums. Any other is run every time. */
const REPLAYED = new Set<PassName>([
  'summary',
  'band',
  'score',
  'sketch',
  'diagonal',
  'gram',
  'containers',
  'measure',
  'separation',
  'pearson',
  'jeffreys',
  'scanHeld',
  'scanJoint',
  'quadratic',
  'exposureCounts',
]);

/** Records the sums of an executor's passes, and answers from the record for as long as the requests are the same. */
export class JournalExecutor implements Executor {
  /** Passes that were answered from the record. */
  replayed = 0;
  private file: number | undefined;
  private position = 0;
  private history: Uint8Array = new Uint8Array(DIGEST_BYTES);
  private isReplaying = true;
  private held: Float64Array | undefined;
  private readonly head = Buffer.alloc(HEAD_BYTES);

  /** `path` must stand for the data, the family and the release. `yieldTurn` lets a long replay be cancelled. */
  constructor(
    private readonly inner: Executor,
    private readonly path: string,
    private readonly heap: Heap,
    private readonly yieldTurn: () => Promise<void>,
  ) {
    this.file = openSync(path, constants.O_RDWR | constants.O_CREAT, 0o600);
  }

  async run<Name extends PassName>(name: Name, request: PassRequest<Name>): Promise<Float64Array> {
    if (this.file === undefined) return this.inner.run(name, request);
    this.history = hashValue(createHash('sha256').update(this.history), [name, request]).digest();
    this.releaseSums();
    if (!REPLAYED.has(name)) return this.inner.run(name, request);
    if (this.isReplaying) {
      await this.yieldTurn();
      const recorded = this.read(this.file);
      if (recorded) return recorded;
      this.isReplaying = false;
      this.releaseSums();
    }
    const sums = await this.inner.run(name, request);
    this.write(this.file, sums);
    return sums;
  }

  releaseSums(): void {
    if (this.held) this.heap.release(this.held);
    this.held = undefined;
  }

  /** Leaves the file for a later run. */
  close(): void {
    this.releaseSums();
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private checksum(sums: Float64Array): Buffer {
    return createHash('sha256').update(this.head.subarray(0, CHECKSUM_AT)).update(bytesOf(sums)).digest();
  }

  private read(file: number): Float64Array | undefined {
    const { head } = this;
    if (readSync(file, head, 0, HEAD_BYTES, this.position) < HEAD_BYTES) return undefined;
    const length = head.readUInt32LE(DIGEST_BYTES);
    if (!head.subarray(0, DIGEST_BYTES).equals(this.history) || 8 * length > MAX_JOURNAL_BYTES) return undefined;
    // The solver's choices depend on the free heap, so a replay must take from it exactly what the real pass did.
    this.inner.releaseSums?.();
    const isInHeap = head.readUInt32LE(DIGEST_BYTES + 4) === 1;
    const sums = isInHeap ? this.heap.tryZeros(length) : new Float64Array(length);
    if (isInHeap) this.held = sums;
    if (!sums) return undefined;
    const bytes = readSync(file, bytesOf(sums), 0, sums.byteLength, this.position + HEAD_BYTES);
    if (bytes < sums.byteLength || !head.subarray(CHECKSUM_AT).equals(this.checksum(sums))) return undefined;
    this.position += HEAD_BYTES + bytes;
    this.replayed++;
    return sums;
  }

  private write(file: number, sums: Float64Array): void {
    const { head, position } = this;
    const isInHeap = sums.buffer === this.heap.arena.buffer;
    // Free what an inner pass left in the heap, since a replay would not have taken it.
    if (!isInHeap) this.inner.releaseSums?.();
    this.position += HEAD_BYTES + sums.byteLength;
    if (this.position > MAX_JOURNAL_BYTES) {
      this.close();
      return;
    }
    head.set(this.history);
    head.writeUInt32LE(sums.length, DIGEST_BYTES);
    head.writeUInt32LE(Number(isInHeap), DIGEST_BYTES + 4);
    head.set(this.checksum(sums), CHECKSUM_AT);
    try {
      writevSync(file, [head, bytesOf(sums)], position);
    } catch {
      // The disk is full. The fit needs no journal, but its result needs the space.
      this.close();
      discard(this.path);
    }
  }
}
