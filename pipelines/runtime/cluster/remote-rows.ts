import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { ByteSource } from '../../../connectors/bytes/byte-source.js';
import type { Family } from '../../../src/families/family.js';
import { type Influences, MOST_DIRECTIONS } from '../../../src/inference/sandwich.js';
import { NO_POINTS } from '../../../src/measures/evaluate.js';
import type { PredictedBlock } from '../../../src/measures/predicted-rows.js';
import type { Baseline, Thresholds } from '../../../src/model/fitted.js';
import type { Points } from '../../../src/passes/block-work.js';
import { type DirectionsRequest, TAG_PLACES } from '../../../src/passes/inference-passes.js';
import { sampleRows } from '../../../src/passes/sample-rows.js';
import type { Sample } from '../../../src/passes/samples.js';
import type { ThreadPool } from '../../../src/passes/threads/thread-pool.js';
import type { Hazard, HazardSource } from '../../../src/prediction/find-baseline.js';
import { THRESHOLDS_BYTES, type ThresholdSource } from '../../../src/prediction/thresholds.js';
import type { Study } from '../../../src/solver/study.js';
import { BlockStore } from '../../../src/store/block-store.js';
import { FIRST_FEATURE, partitionFile } from '../../../src/store/manifest.js';
import type { OpenBlock } from '../../../src/store/open-block.js';
import { concatenated } from '../../../src/system/arrays.js';
import { bytesOf } from '../../../src/system/bytes-of.js';
import type { Cluster } from './cluster.js';
import type { SharedStudy } from './messages.js';
import { Mirror, withBuffer } from './mirror.js';
import type { OutputName } from './request-schemas.js';
import type { SharedFolder } from './shared-folder.js';

/** One shard's strata. */
export interface ShardHazards {
  frame: Baseline;
  hazards: Hazard[];
  weight: number;
}

/** One shard's file of its sets' thresholds, point by point. */
export interface ThresholdFile {
  name: string;
  firstSet: number;
  sets: number;
}

/** A study whose blocks are with the workers. */
interface ShardedStudy {
  cluster: Cluster;
  folder: SharedFolder;
  family: Family;
  description: SharedStudy;
  /** Has workers write one file for each shard in the shared folder, and returns the names. */
  outputs(pass: OutputName, request: unknown): Promise<string[]>;
}

function scanRecords(file: ByteSource, width: number, visit: (records: Float64Array) => void): Promise<void> {
  return withBuffer(async ({ buffer }) => {
    const most = 8 * width * Math.floor(buffer.byteLength / (8 * width));
    for (let at = 0; at < file.size; at += most) {
      const records = new Float64Array(buffer, 0, Math.min(most, file.size - at) / 8);
      await file.read(bytesOf(records), at);
      visit(records);
    }
  });
}

/** The driver's access to results that have a value for each row or set. They come through the shared folder. */
export class RemoteRows implements HazardSource, ThresholdSource {
  /** A block can be opened only while `blocks()` is yielding it, and has its role columns but no features. */
  readonly store: BlockStore;
  readonly mostThresholds: number;
  private readonly totalSets: number;
  private readonly directories: Float64Array;

  constructor(
    private readonly executor: ShardedStudy,
    private readonly pool: ThreadPool,
  ) {
    const { index } = executor.description;
    this.directories = pool.heap.zeros(Math.ceil(index.blocks.length / 2));
    this.store = new BlockStore(pool.workspace, index, { directories: this.directories.byteOffset, keepAll: false });
    this.totalSets = index.blocks.reduce((sum, { units }) => sum + units, 0);
    // The shared folder has already held temporary files as large as the store, so it has that much space.
    this.mostThresholds = Math.max(1, Math.floor(Math.max(THRESHOLDS_BYTES, index.bytes) / (8 * this.totalSets)));
  }

  async *blocks(): AsyncGenerator<OpenBlock> {
    for (let shard = 0; shard + 1 < this.executor.description.starts.length; shard++) yield* this.blocksOf(shard);
  }

  async *predicted(model: Points, sample: Sample): AsyncGenerator<PredictedBlock> {
    const { folder, family } = this.executor;
    const vectors = model.points * family.predictors;
    for (const [shard, name] of (await this.executor.outputs('predictions', { model, sample })).entries()) {
      const file = await folder.open(name);
      try {
        yield* this.withPredictions(shard, file, vectors, sample);
      } finally {
        await file.close();
      }
      await folder.remove([name]);
    }
  }

  /** Workers find the sets' thresholds shard by shard, and then summarise them for each point of `model`. */
  async thresholdsAt(model: Points): Promise<Thresholds[]> {
    const { cluster, description } = this.executor;
    const names = await this.executor.outputs('thresholds', { model });
    const firsts = description.starts.map((block) => this.store.firstUnits[block] ?? this.totalSets);
    const files = names.map(
      (name, k): ThresholdFile => ({ name, firstSet: firsts[k], sets: firsts[k + 1] - firsts[k] }),
    );
    const points = Array.from({ length: model.points }, (_, point) => point);
    const summaries: Thresholds[] = [];
    for await (const [summary] of cluster.map<Thresholds>('thresholds', files, points)) summaries.push(summary);
    await cluster.folder.remove(names);
    return summaries;
  }

  influences({ family, passes }: Study): Influences {
    const { folder } = this.executor;
    const scan = async (request: DirectionsRequest, visit: (records: Float64Array) => void): Promise<void> => {
      passes.working++;
      for (const name of await this.executor.outputs('influences', request)) {
        await folder.read(name, (file) => scanRecords(file, TAG_PLACES + request.directions.points, visit));
        await folder.remove([name]);
      }
    };
    // A worker's risk sets may have room for no more than one direction.
    return { mostDirections: family.riskSets ? 1 : MOST_DIRECTIONS, scan };
  }

  async frame(): Promise<Baseline> {
    const frames = (await this.shardHazards(NO_POINTS)).map(({ frame }) => frame);
    const starts = [0];
    for (const frame of frames) {
      const before = starts[starts.length - 1];
      for (const start of frame.starts.subarray(1)) starts.push(before + start);
    }
    const times = concatenated(
      Float64Array,
      frames.map((frame) => frame.times),
    );
    return { strata: frames.flatMap((frame) => frame.strata), starts: Int32Array.from(starts), times, curves: [] };
  }

  async hazardsAt(model: Points): Promise<Hazard[]> {
    const shards = await this.shardHazards(model);
    const weighed = shards.filter(({ weight }) => weight > 0);
    const total = weighed.reduce((sum, { weight }) => sum + weight, 0);
    return Array.from({ length: model.points }, (_, point) => ({
      meanEta: weighed.reduce((sum, { weight, hazards }) => sum + weight * hazards[point].meanEta, 0) / total,
      logCumulative: concatenated(
        Float64Array,
        shards.map(({ hazards }) => hazards[point].logCumulative),
      ),
    }));
  }

  close(): void {
    this.pool.heap.release(this.directories);
  }

  private async shardHazards(model: Points): Promise<ShardHazards[]> {
    const shards: ShardHazards[] = [];
    for (const name of await this.executor.outputs('hazards', { model }))
      shards.push((await this.executor.folder.get(name)) as ShardHazards);
    return shards;
  }

  private async *blocksOf(shard: number): AsyncGenerator<OpenBlock> {
    const { index, starts } = this.executor.description;
    const { files } = this.pool.workspace;
    const blocks = index.blocks.slice(starts[shard], starts[shard + 1]);
    try {
      await new Mirror(this.executor.folder, files.folder()).blocks(blocks, FIRST_FEATURE, index.columns);
      for (const k of blocks.keys()) yield this.store.open(starts[shard] + k);
    } finally {
      files.close();
      for (const { partition } of blocks) rmSync(join(files.folder(), partitionFile(partition)), { force: true });
    }
  }

  /** The file has, for each block in turn, one vector of η for each point and predictor. */
  private async *withPredictions(
    shard: number,
    file: ByteSource,
    vectors: number,
    sample: Sample,
  ): AsyncGenerator<PredictedBlock> {
    const { heap } = this.pool;
    let position = 0;
    for await (const block of this.blocksOf(shard)) {
      const rows = sampleRows(block, NO_POINTS, sample);
      if (rows.rows === 0) continue;
      const all = heap.zeros(vectors * rows.rows);
      try {
        await file.read(bytesOf(all), position);
        position += all.byteLength;
        const etas = Array.from({ length: vectors }, (_, k) => all.subarray(k * rows.rows, (k + 1) * rows.rows));
        yield { block, rows, etas };
      } finally {
        heap.release(all);
      }
      await this.pool.yieldTurn();
    }
  }
}
