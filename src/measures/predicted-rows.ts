import type { Family } from '../families/family.js';
import type { Heap } from '../kernels/allocators.js';
import { type Points, predict } from '../passes/block-work.js';
import { type SampleRows, sampleRows } from '../passes/sample-rows.js';
import type { Sample } from '../passes/samples.js';
import { placeArrays } from '../passes/threads/pass-description.js';
import type { BlockStore } from '../store/block-store.js';
import type { OpenBlock } from '../store/open-block.js';

/** Lets the main thread read the rows itself, for work such as ranking that is not a sum over blocks. */
export interface RowAccess {
  store: BlockStore;
  /** In a cluster, where `store` has no features. */
  remote?: { predicted(points: Points, sample: Sample): AsyncIterable<PredictedBlock> };
  family: Family;
  heap: Heap;
  /** Lets the event loop turn, and throws if the job was cancelled. */
  yieldTurn(): Promise<void>;
}

export interface PredictedBlock {
  block: OpenBlock;
  rows: SampleRows;
  /** [point × predictors + predictor] */
  etas: Float64Array[];
}

/** Each block's rows of a sample, with their η. It is valid until the next, and no pass may run meanwhile. */
export async function* predictedBlocks(
  { store, remote, family, heap, yieldTurn }: RowAccess,
  points: Points,
  sample: Sample,
): AsyncIterable<PredictedBlock> {
  if (remote) return yield* remote.predicted(points, sample);
  const taken: Float64Array[] = [];
  const vectors = points.points * family.predictors;
  try {
    const model = placeArrays(points, heap, taken) as Points;
    for (let number = 0; number < store.index.blocks.length; number++) {
      const block = store.open(number);
      const rows = sampleRows(block, model, sample);
      if (rows.rows === 0) continue;
      const all = heap.zeros(vectors * rows.stride);
      try {
        predict(rows, model, family.predictors, 0, model.points, all.byteOffset);
        yield {
          block,
          rows,
          etas: Array.from({ length: vectors }, (_, k) => all.subarray(k * rows.stride, k * rows.stride + rows.rows)),
        };
      } finally {
        heap.release(all);
      }
      await yieldTurn();
    }
  } finally {
    heap.release(...taken);
  }
}
