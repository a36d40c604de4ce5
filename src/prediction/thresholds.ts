import { passSizedStretches, stackCoefficients } from '../solver/stack-coefficients.js';
import type { Study } from '../solver/study.js';
import type { StoreFiles } from '../store/workspace.js';
import type { Coefficients, Thresholds } from './fitted.js';
import { SORTED_SETS, summariseThresholds, type ThresholdScan } from './threshold-summary.js';

const FILE = 'thresholds';
/** The most that the sets' thresholds take on disk at a time. */
const FILE_BYTES = 1e9;

async function thresholdsOfSome(
  study: Study,
  fits: readonly Coefficients[],
  totalSets: number,
  files: StoreFiles,
): Promise<Thresholds[]> {
  const { heap } = study;
  const length = fits.length * totalSets;
  const inMemory = 8 * length <= heap.size / 3;
  const room = heap.zeros(inMemory ? length : SORTED_SETS);
  if (!inMemory) files.create(FILE);
  await study.executor.run('thresholds', {
    model: stackCoefficients(study, fits, false),
    totalSets,
    target: inMemory ? room.byteOffset : FILE,
  });
  study.passes.working++;
  const summaries = fits.map((_, point) => {
    const scan: ThresholdScan = (visit) => {
      for (let first = point * totalSets, end = first + totalSets; first < end; first += SORTED_SETS) {
        const count = Math.min(SORTED_SETS, end - first);
        if (!inMemory) files.read(FILE, heap.arena.bytesAt(room.byteOffset, 8 * count), 8 * first);
        visit(inMemory ? room.subarray(first, first + count) : room.subarray(0, count));
      }
    };
    return summariseThresholds(scan, totalSets);
  });
  heap.release(room);
  return summaries;
}

/** The training sets' thresholds under each fit. */
export async function findThresholds(
  study: Study,
  fits: readonly Coefficients[],
  totalSets: number,
  files: StoreFiles,
): Promise<Thresholds[]> {
  const most = Math.max(1, Math.floor(FILE_BYTES / (8 * totalSets)));
  const thresholds: Thresholds[] = [];
  for (const [start, end] of passSizedStretches(study, fits)) {
    for (let first = start; first < end; first += most) {
      thresholds.push(
        ...(await thresholdsOfSome(study, fits.slice(first, Math.min(end, first + most)), totalSets, files)),
      );
    }
  }
  return thresholds;
}
