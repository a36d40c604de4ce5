import type { Family, FamilyRecipe } from '../../families/family.js';
import { type BlockSpan, BlockStore } from '../../store/block-store.js';
import type { StoreIndex } from '../../store/manifest.js';
import { type Executor, type PassName, type PassRequest, passNamed } from '../executor.js';
import { Control, type LanePass, laneCount, runLane, waitForChange } from './lanes.js';
import { describePass, placeArrays } from './pass-description.js';
import type { ThreadPool } from './thread-pool.js';

/** With more slots than threads, a thread that finishes a lane early need not wait for an earlier one. */
const SLOTS_PER_THREAD = 3;

/** Runs passes on a pool's threads, the main one among them. A pool serves one executor at a time. */
export class LocalExecutor implements Executor {
  readonly store: BlockStore;
  private readonly directories: Float64Array;
  private total: Float64Array | undefined;
  private passes = 0;

  constructor(
    private readonly pool: ThreadPool,
    index: StoreIndex,
    private readonly family: Family,
    recipe: FamilyRecipe,
  ) {
    this.directories = pool.heap.zeros(Math.ceil(index.blocks.length / 2));
    const sharing = { directories: this.directories.byteOffset, keepAll: index.bytes < pool.workspace.space.free };
    this.store = new BlockStore(pool.workspace, index, sharing);
    const { layout, columns, blocks, bytes, kindCounts } = index;
    pool.broadcast({ type: 'attach', index: { layout, columns, blocks, bytes, kindCounts }, sharing, recipe });
  }

  async run<Name extends PassName>(name: Name, given: PassRequest<Name>, span?: BlockSpan): Promise<Float64Array> {
    const { heap, workers } = this.pool;
    this.releaseSums();
    const size = passNamed(name).size(given, this.family);
    const lanes = laneCount(span ? span[1] - span[0] : this.store.index.blocks.length);
    const total = heap.zeros(size);
    this.total = total;
    const taken: Float64Array[] = [];
    try {
      const request = placeArrays(given, heap, taken);
      const shared = workers.length > 0 && lanes > 1;
      const slots: number[] = [];
      for (let slot: Float64Array | undefined = heap.zeros(size); slot; ) {
        taken.push(slot);
        slots.push(slot.byteOffset);
        slot =
          shared && slots.length < Math.min(lanes, SLOTS_PER_THREAD * (workers.length + 1))
            ? heap.tryZeros(size)
            : undefined;
      }
      await this.runLanes({ name, request, size, total: total.byteOffset, slots, span }, lanes, shared);
      return total;
    } finally {
      heap.release(...taken);
    }
  }

  releaseSums(): void {
    if (this.total) this.pool.heap.release(this.total);
    this.total = undefined;
  }

  /** Frees its part of the heap. */
  close(): void {
    this.pool.heap.release(this.directories, ...(this.total ? [this.total] : []));
  }

  private async runLanes(pass: LanePass, lanes: number, shared: boolean): Promise<void> {
    const { pool } = this;
    const { control } = pool;
    control[Control.nextLane] = 0;
    control[Control.added] = 0;
    control.fill(0, Control.finished, Control.finished + lanes);
    if (shared) this.openToWorkers(pass);
    for (let added = 0; added < lanes; added = Atomics.load(control, Control.added)) {
      if (runLane(control, this.store, this.family, pass) !== 'done') waitForChange(control, Control.added, added, 10);
      if (pool.shouldYield) await pool.yieldTurn();
    }
    Atomics.store(control, Control.open, 0);
    for (
      let joined = Atomics.load(control, Control.joined);
      joined > 0;
      joined = Atomics.load(control, Control.joined)
    ) {
      waitForChange(control, Control.joined, joined, 10);
      if (pool.shouldYield) await pool.yieldTurn();
    }
  }

  private openToWorkers(pass: LanePass): void {
    const { control, workers, description } = this.pool;
    const text = describePass(pass);
    description.set(text);
    control[Control.description] = description.byteOffset;
    control[Control.description + 1] = text.length;
    Atomics.store(control, Control.open, ++this.passes);
    Atomics.notify(control, Control.open);
    workers.forEach((worker, k) => {
      const idle = Atomics.compareExchange(control, Control.serving + k + 1, 0, 1) === 0;
      if (idle) worker.postMessage({ type: 'serve', epoch: Atomics.load(control, Control.epoch) });
    });
  }
}
