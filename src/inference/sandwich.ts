import type { CoxExecutor } from '../passes/cox/cox-executor.js';
import { type DirectionsRequest, TAG_PLACES } from '../passes/inference-passes.js';
import type { Study } from '../solver/study.js';
import type { BlockStore } from '../store/block-store.js';
import { Slot } from '../store/manifest.js';
import { checkpoint } from '../system/checkpoint.js';
import type { ScratchFolder } from '../system/scratch-folder.js';
import { RecordSpill } from '../workspace/record-spill.js';
import { ClusterSums } from './cluster-sums.js';
import { ClusterTotals } from './cluster-totals.js';
import type { Likelihood } from './likelihood.js';
import type { Maximum } from './maximum.js';

/** Supplies each set's or row's score along some directions, in records as the influence pass writes them. */
export interface Influences {
  mostDirections: number;
  scan(request: DirectionsRequest, visit: (records: Float64Array) => void): Promise<void>;
}

type Passes = Pick<Study, 'executor' | 'passes'>;

export const MOST_DIRECTIONS = 32;
const RECORD_BYTES = 2_000_000;

/** `units` is the number of sets for a matched family, and otherwise of rows. */
export function blockInfluences(study: Passes, units: number): Influences {
  return {
    mostDirections: MOST_DIRECTIONS,
    async scan(request, visit): Promise<void> {
      const most = Math.floor(RECORD_BYTES / (8 * (TAG_PLACES + request.directions.points)));
      for (let first = 0; first < units; first += most)
        visit(await study.executor.run('influence', { ...request, first, count: Math.min(most, units - first) }));
      study.passes.working++;
    },
  };
}

/** A row's score takes in all its risk sets, so Cox works on the vectors that it keeps for the whole cohort. */
export function coxInfluences(study: Passes, cox: CoxExecutor, store: BlockStore): Influences {
  const { likelihood, vectors, width } = cox.cohort;
  const [weights, eta, ...rest] = vectors;
  return {
    mostDirections: width,
    async scan({ model, directions }, visit): Promise<void> {
      const { points } = directions;
      const [changes, scores] = [rest.slice(0, points), rest.slice(width, width + points)];
      await cox.write(model, [eta], [null], [weights]);
      await cox.writeChanges(directions, changes);
      study.passes.working++;
      likelihood.riskSets().scoreResiduals(weights, eta, changes, scores);
      store.firstRows.forEach((first, number) => {
        const block = store.open(number);
        const tags = [block.role(Slot.cluster), block.role(Slot.clusterRest)];
        const columns = [...tags, ...scores.map((vector) => vector.subarray(first))];
        const records = block.stack.zeros(block.rows * columns.length);
        for (let row = 0; row < block.rows; row++) {
          if (weights[first + row] === 0) continue;
          for (let k = 0; k < columns.length; k++) records[row * columns.length + k] = columns[k][row];
        }
        visit(records);
      });
    },
  };
}

export interface Clustering {
  influences: Influences;
  scratch: ScratchFolder;
  signal?: AbortSignal;
}

/** The terms' covariances Σ (aᵀI⁻¹s)(bᵀI⁻¹s) over the clusters' scores s, with no small-sample factor, as in R's survival. */
export async function robustCovariance(
  likelihood: Likelihood,
  { iterate, factor }: Maximum,
  { influences, scratch, signal }: Clustering,
): Promise<{ clusters: number; covariance: Float64Array }> {
  const { terms, size, objective } = likelihood;
  const { heap } = objective.study;
  const model = likelihood.modelOf(iterate.beta);
  const totals = new ClusterTotals(scratch, size, influences.mostDirections);
  try {
    let clusters = 0;
    for (let first = 0; first < size; first += influences.mostDirections) {
      const count = Math.min(influences.mostDirections, size - first);
      const directions = likelihood.pointsOf(count, (k) => factor.solve(terms[first + k].contrast()));
      const spill = new RecordSpill(scratch, heap.size / 16, signal);
      try {
        const sums = new ClusterSums(spill, count);
        await influences.scan({ model, directions }, (records) => sums.add(records));
        clusters = await sums.finish((some) => totals.add(some));
      } finally {
        spill.close();
      }
    }
    return { clusters, covariance: await totals.crossProducts(heap, () => checkpoint(signal)) };
  } finally {
    totals.close();
  }
}
