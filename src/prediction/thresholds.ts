import type { Address } from '../kernels/kernels.js';
import type { Coefficients, Thresholds } from '../model/fitted.js';
import type { Points } from '../passes/block-work.js';
import type { ThreadPool } from '../passes/threads/thread-pool.js';
import { passSizedStretches, stackCoefficients } from '../solver/stack-coefficients.js';
import type { Study } from '../solver/study.js';
import { SORTED_SETS, summariseThresholds, type ThresholdScan } from './threshold-summary.js';

export const THRESHOLDS_FILE = 'thresholds';
/** The most that the sets' thresholds take on one machine's disk at a time. */
export const THRESHOLDS_BYTES = 1e9;

/** Works out the training sets' thresholds, here or on workers. */
export interface ThresholdSource {
  /** The most points that `thresholdsAt` may be given. */
  mostThresholds: number;
  thresholdsAt(model: Points): Promise<Thresholds[]>;
}

/** `gather` puts the sets' thresholds, point by point, at an address in the arena or in a file of the store. */
export async function summariseGathered(
  pool: ThreadPool,
  points: number,
  totalSets: number,
  gather: (target: Address | string) => Promise<unknown>,
): Promise<Thresholds[]> {
  const { heap } = pool;
  const { files } = pool.workspace;
  const length = points * totalSets;
  const inMemory = 8 * length <= heap.size / 3;
  const buffer = heap.zeros(inMemory ? length : SORTED_SETS);
  if (!inMemory) files.create(THRESHOLDS_FILE);
  await gather(inMemory ? buffer.byteOffset : THRESHOLDS_FILE);
  const summaries: Thresholds[] = [];
  for (let point = 0; point < points; point++) {
    const scan: ThresholdScan = (visit) => {
      for (let first = point * totalSets, end = first + totalSets; first < end; first += SORTED_SETS) {
        const count = Math.min(SORTED_SETS, end - first);
        if (!inMemory) files.read(THRESHOLDS_FILE, heap.arena.bytesAt(buffer.byteOffset, 8 * count), 8 * first);
        visit(inMemory ? buffer.subarray(first, first + count) : buffer.subarray(0, count));
      }
    };
    summaries.push(summariseThresholds(scan, totalSets));
    await pool.yieldTurn();
  }
  heap.release(buffer);
  return summaries;
}

export const thresholdsIn = ({ executor }: Study, pool: ThreadPool, totalSets: number): ThresholdSource => ({
  mostThresholds: Math.max(1, Math.floor(THRESHOLDS_BYTES / (8 * totalSets))),
  thresholdsAt: (model: Points): Promise<Thresholds[]> =>
    summariseGathered(pool, model.points, totalSets, (target) =>
      executor.run('thresholds', { model, totalSets, target }),
    ),
});

/** The training sets' thresholds under each fit. */
export async function findThresholds(
  study: Study,
  fits: readonly Coefficients[],
  source: ThresholdSource,
): Promise<Thresholds[]> {
  const thresholds: Thresholds[] = [];
  for (const [start, end] of passSizedStretches(study, fits)) {
    for (let first = start; first < end; first += source.mostThresholds) {
      const some = fits.slice(first, Math.min(end, first + source.mostThresholds));
      thresholds.push(...(await source.thresholdsAt(stackCoefficients(study, some, false))));
      study.passes.working++;
    }
  }
  return thresholds;
}
