import type { Family } from '../../../../src/families/family.js';
import { blockInfluences, coxInfluences } from '../../../../src/inference/sandwich.js';
import { NO_POINTS } from '../../../../src/measures/evaluate.js';
import { predictedBlocks } from '../../../../src/measures/predicted-rows.js';
import type { Points } from '../../../../src/passes/block-work.js';
import { CoxExecutor } from '../../../../src/passes/cox/cox-executor.js';
import type { Executor } from '../../../../src/passes/executor.js';
import type { DirectionsRequest } from '../../../../src/passes/inference-passes.js';
import { MeasureSum } from '../../../../src/passes/measure-pass.js';
import type { Sample } from '../../../../src/passes/samples.js';
import type { ThreadPool } from '../../../../src/passes/threads/thread-pool.js';
import { baselineFrame, hazardsAt } from '../../../../src/prediction/find-baseline.js';
import type { BlockStore } from '../../../../src/store/block-store.js';
import { bytesOf } from '../../../../src/system/bytes-of.js';
import { upload } from '../mirror.js';
import type { ShardHazards } from '../remote-rows.js';
import type { OutputName } from '../request-schemas.js';
import type { SharedFolder } from '../shared-folder.js';
import { BadTask } from './schemas.js';

/** One shard as a store of its own. */
export interface OpenShard {
  pool: ThreadPool;
  store: BlockStore;
  family: Family;
  executor: Executor;
}

type Output = (shard: OpenShard, request: never, shared: SharedFolder, name: string) => Promise<void>;

const SCRATCH = 'output';

const totalOf = ({ index }: BlockStore, what: 'rows' | 'units'): number =>
  index.blocks.reduce((sum, block) => sum + block[what], 0);

/** The passes whose result is a file. Each writes one shard's to the shared folder, under `name`. */
export const SHARD_OUTPUTS: Record<OutputName, Output> = {
  async thresholds({ pool, store, executor }, { model }: { model: Points }, shared, name): Promise<void> {
    const { files } = pool.workspace;
    files.create(SCRATCH);
    await executor.run('thresholds', { model, totalSets: totalOf(store, 'units'), target: SCRATCH });
    await upload({ local: files.folder(), shared }, SCRATCH, name);
  },

  predictions(
    { pool, store, family },
    { model, sample }: { model: Points; sample: Sample },
    shared,
    name,
  ): Promise<void> {
    const access = { store, family, heap: pool.heap, yieldTurn: (): Promise<void> => pool.yieldTurn() };
    return shared.create(name, async (write) => {
      for await (const { etas } of predictedBlocks(access, model, sample))
        await write(Buffer.concat(etas.map(bytesOf)));
    });
  },

  async influences({ pool, store, family, executor }, request: DirectionsRequest, shared, name): Promise<void> {
    const { files } = pool.workspace;
    const study = { executor, passes: { full: 0, working: 0 } };
    const influences =
      executor instanceof CoxExecutor
        ? coxInfluences(study, executor, store)
        : blockInfluences(study, totalOf(store, family.conditional ? 'units' : 'rows'));
    let position = 0;
    files.create(SCRATCH);
    await influences.scan(request, (records) => {
      files.write(SCRATCH, bytesOf(records), position);
      position += records.byteLength;
    });
    await upload({ local: files.folder(), shared }, SCRATCH, name);
  },

  async hazards({ executor }, { model }: { model: Points }, shared, name): Promise<void> {
    if (!(executor instanceof CoxExecutor)) throw new BadTask('a task asks for the hazards of a model that has none.');
    const totals = await executor.run('measure', { model: NO_POINTS, sample: null, measure: 'deviance' });
    const weight = totals[MeasureSum.weight];
    const found: ShardHazards = { frame: baselineFrame(executor), hazards: await hazardsAt(executor, model), weight };
    await shared.put(name, found);
  },
};
