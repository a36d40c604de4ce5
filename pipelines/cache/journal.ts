import { createHash } from 'node:crypto';
import { closeSync, constants, openSync, readSync, writevSync } from 'node:fs';
import type { Heap } from '../../src/kernels/allocators.js';
import type { Executor, PassName, PassRequest } from '../../src/passes/executor.js';
import { discard } from './cache-folder.js';
import { bytesOf, hashValue } from './digest.js';

// The solver is deterministic, so a job that starts again asks for the same passes in the same order. A record is
// [digest of this request and all before it][number of sums][digest of the first and the sums][sums].
// Two runs of one job write the same bytes at the same places, so they share a journal with no lock.

const DIGEST_BYTES = 32;
const HEAD_BYTES = 2 * DIGEST_BYTES + 8;
/** Later passes are not recorded, and so are done again after a kill. */
const MAX_JOURNAL_BYTES = 4e9;

/** The passes whose only effect is their sums. Any other is run every time. */
const REPLAYED = new Set<PassName>(['summary', 'score', 'diagonal', 'gram', 'measure', 'separation']);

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

  /** `path` must stand for the data, the family and the release. `breathe` lets a long replay be cancelled. */
  constructor(
    private readonly inner: Executor,
    private readonly path: string,
    private readonly heap: Heap,
    private readonly breathe: () => Promise<void>,
  ) {
    this.file = openSync(path, constants.O_RDWR | constants.O_CREAT, 0o600);
  }

  async run<Name extends PassName>(name: Name, request: PassRequest<Name>): Promise<Float64Array> {
    if (this.file === undefined) return this.inner.run(name, request);
    this.history = hashValue(createHash('sha256').update(this.history), [name, request]).digest();
    this.releaseSums();
    if (!REPLAYED.has(name)) return this.inner.run(name, request);
    if (this.isReplaying) {
      await this.breathe();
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
    return createHash('sha256').update(this.history).update(bytesOf(sums)).digest();
  }

  private read(file: number): Float64Array | undefined {
    const { head } = this;
    if (readSync(file, head, 0, HEAD_BYTES, this.position) < HEAD_BYTES) return undefined;
    const length = head.readDoubleLE(DIGEST_BYTES);
    if (!head.subarray(0, DIGEST_BYTES).equals(this.history) || length !== length >>> 0) return undefined;
    // What fits in the heap steers the solver, so the sums must lie just where the executor's would.
    this.inner.releaseSums?.();
    const sums = this.heap.tryZeros(length);
    this.held = sums;
    if (!sums) return undefined;
    const bytes = readSync(file, bytesOf(sums), 0, sums.byteLength, this.position + HEAD_BYTES);
    if (bytes < sums.byteLength || !head.subarray(-DIGEST_BYTES).equals(this.checksum(sums))) return undefined;
    this.position += HEAD_BYTES + bytes;
    this.replayed++;
    return sums;
  }

  private write(file: number, sums: Float64Array): void {
    const { head, position } = this;
    this.position += HEAD_BYTES + sums.byteLength;
    if (this.position > MAX_JOURNAL_BYTES) {
      this.close();
      return;
    }
    head.set(this.history);
    head.writeDoubleLE(sums.length, DIGEST_BYTES);
    head.set(this.checksum(sums), HEAD_BYTES - DIGEST_BYTES);
    try {
      writevSync(file, [head, bytesOf(sums)], position);
    } catch {
      // The disk is full. The fit needs no journal, but its result needs the space.
      this.close();
      discard(this.path);
    }
  }
}
