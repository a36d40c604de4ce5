import { InputError } from '../../../src/errors.js';
import type { Family, FamilyRecipe } from '../../../src/families/family.js';
import { type Executor, type PassName, type PassRequest, passNamed } from '../../../src/passes/executor.js';
import type { ThreadPool } from '../../../src/passes/threads/thread-pool.js';
import type { StoreIndex } from '../../../src/store/manifest.js';
import type { Cluster } from './cluster.js';
import type { SharedStudy } from './messages.js';
import { fileNames, type PassTask } from './messages.js';
import { RemoteRows } from './remote-rows.js';
import { type OutputName, SUM_REQUESTS } from './request-schemas.js';
import { cutIntoShards, placeShards } from './shards.js';
import type { SharedFolder } from './shared-folder.js';
import { subtrees, TreeSum } from './tree-sum.js';

/** Above this size, a task covers one subtree, and so gives back one set of sums. */
const LARGE_SUMS_BYTES = 1_000_000;
/** A reply is held several times over while it is decoded. */
const REPLY_COPIES = 6;

interface ShardRange {
  first: number;
  end: number;
  worker: string | undefined;
}

/** Runs passes on workers, each over the shards that it had before. */
export class ClusterExecutor implements Executor {
  readonly description: SharedStudy;
  readonly rows: RemoteRows;
  readonly folder: SharedFolder;
  private study: number | undefined;
  private owners: (string | undefined)[];
  private total: Float64Array | undefined;

  constructor(
    readonly cluster: Cluster,
    private readonly pool: ThreadPool,
    index: StoreIndex,
    readonly family: Family,
    recipe: FamilyRecipe,
  ) {
    const { blocks, starts } = cutIntoShards(index);
    const { layout, columns, bytes, kindCounts } = index;
    this.description = { index: { layout, columns, blocks, bytes, kindCounts }, starts, recipe };
    this.owners = starts.slice(1).map(() => undefined);
    this.folder = cluster.folder;
    this.rows = new RemoteRows(this, pool);
  }

  async run<Name extends PassName>(pass: Name, request: PassRequest<Name>): Promise<Float64Array> {
    this.releaseSums();
    const total = this.pool.heap.zeros(passNamed(pass).size(request, this.family));
    this.total = total;
    if (pass in SUM_REQUESTS) {
      const tree = new TreeSum();
      for await (const [{ first, end }, sums] of this.runOnWorkers(pass as PassTask['pass'], request, total.byteLength))
        for (const [k, [start, width]] of subtrees(first, end).entries()) tree.add(start, width, sums[k]);
      tree.addUpInto(total);
    } else
      throw new InputError(`This job needs a "${pass}" pass, which cannot be spread over workers. Leave out --redis.`);
    return total;
  }

  /** Has workers write one file for each shard in the shared folder, and returns the names. */
  async outputs(pass: OutputName, request: unknown): Promise<string[]> {
    const names: string[] = [];
    for await (const [{ number, first, end }] of this.runOnWorkers(pass, request, 0))
      for (let shard = first; shard < end; shard++) names.push(fileNames.output(number, shard));
    return names;
  }

  releaseSums(): void {
    if (this.total) this.pool.heap.release(this.total);
    this.total = undefined;
  }

  close(): void {
    this.releaseSums();
    this.rows.close();
  }

  /** The tasks of one pass with their replies, in the order of the shards. */
  private async *runOnWorkers(
    pass: PassTask['pass'],
    request: unknown,
    sumsBytes: number,
  ): AsyncGenerator<[PassTask, Float64Array[]]> {
    const { cluster } = this;
    const study = this.study ?? cluster.nextNumber();
    if (this.study === undefined) await this.folder.put(fileNames.study(study), this.description);
    this.study = study;
    this.owners = placeShards(this.owners, cluster.workers);
    const shardsOf = new Map<string | undefined, number[]>();
    for (const [shard, owner] of this.owners.entries())
      shardsOf.get(owner)?.push(shard) ?? shardsOf.set(owner, [shard]);
    const ask = async ({ first, end, worker }: ShardRange): Promise<[PassTask, Float64Array[]]> => {
      const held = shardsOf.get(worker) ?? [];
      const task: PassTask = { type: 'pass', number: cluster.nextNumber(), study, pass, request, first, end, held };
      return [task, await cluster.ask(task, worker)];
    };
    for (const wave of this.waves(sumsBytes)) yield* await Promise.all(wave.map(ask));
  }

  /** The tasks of a pass in order, as many at a time as the driver has room for their replies. */
  private waves(sumsBytes: number): ShardRange[][] {
    const owned: ShardRange[] = [];
    this.owners.forEach((worker, shard) => {
      const last = owned.at(-1);
      if (last && last.worker === worker) last.end++;
      else owned.push({ first: shard, end: shard + 1, worker });
    });
    const splitBySubtree = ({ first, end, worker }: ShardRange): ShardRange[] =>
      subtrees(first, end).map(([start, width]) => ({ first: start, end: start + width, worker }));
    const { data } = this.pool.workspace.plan;
    const waves: ShardRange[][] = [];
    let freeBytes = -1;
    for (const range of sumsBytes > LARGE_SUMS_BYTES ? owned.flatMap(splitBySubtree) : owned) {
      const bytes = REPLY_COPIES * sumsBytes * subtrees(range.first, range.end).length;
      if (bytes > freeBytes) {
        freeBytes = data.end - data.start;
        waves.push([]);
      }
      waves[waves.length - 1].push(range);
      freeBytes -= bytes;
    }
    return waves;
  }
}
