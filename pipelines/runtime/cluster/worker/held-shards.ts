import { cohortBytes } from '../../../../src/families/cox/cohort-size.js';
import type { Family } from '../../../../src/families/family.js';
import { makeFamily } from '../../../../src/families/registry.js';
import { INTERCEPT } from '../../../../src/kernels/column-kinds.js';
import type { Points } from '../../../../src/passes/block-work.js';
import { cohortOf } from '../../../../src/passes/cox/cohort.js';
import { CoxExecutor } from '../../../../src/passes/cox/cox-executor.js';
import type { QuadraticRequest } from '../../../../src/passes/effect-passes.js';
import type { Executor } from '../../../../src/passes/executor.js';
import { LocalExecutor } from '../../../../src/passes/threads/local-executor.js';
import type { ThreadPool } from '../../../../src/passes/threads/thread-pool.js';
import type { Block } from '../../../../src/store/manifest.js';
import type { ColumnList } from '../../../../src/store/open-block.js';
import type { SharedStudy } from '../messages.js';
import { fileNames, type PassTask } from '../messages.js';
import { Mirror } from '../mirror.js';
import { type OutputName, REQUESTS } from '../request-schemas.js';
import type { SharedFolder } from '../shared-folder.js';
import { TreeSum } from '../tree-sum.js';
import { BadTask, checked, studyIn } from './schemas.js';
import { type OpenShard, SHARD_OUTPUTS } from './shard-outputs.js';
import type { FolderOwner } from './worker-resources.js';

const isOutput = (pass: string): pass is OutputName => pass in SHARD_OUTPUTS;

interface OpenStudy extends SharedStudy {
  number: number;
  family: Family;
}

const rowsOf = (blocks: readonly Block[]): number => blocks.reduce((sum, block) => sum + block.rows, 0);

/** Checks what a schema cannot: that the task's shards, columns and sizes fit this store and this family. */
function checkFits({ first, end, held, request }: PassTask, { index, starts, family }: OpenStudy): void {
  const { model, directions, targets } = request as { model?: Points; directions?: Points; targets?: ColumnList };
  const isWhole = (some: Points): boolean =>
    some.coefficients.length === some.columns.length * some.points * family.predictors;
  const isStored = (column: number): boolean => column === INTERCEPT || (column >= 0 && column < index.columns);
  const fits =
    first < end &&
    [end - 1, ...held].every((shard) => shard + 1 < starts.length) &&
    [model, targets].every((list) => list?.columns.every(isStored) ?? true) &&
    [model, directions].every((some) => !some || isWhole(some));
  if (!fits) throw new BadTask('a task names shards or columns that the data do not have.');
}

/** One run's shards on a worker: on its disk for as long as the run lasts, and in memory as far as they fit. */
export class HeldShards implements FolderOwner {
  private readonly onDisk = new Set<number>();
  private study: OpenStudy | undefined;
  private attached: { key: string; whole: LocalExecutor; parts: Map<number, OpenShard> } | undefined;

  constructor(
    readonly name: string,
    private readonly shared: SharedFolder,
    private readonly module: string | undefined,
  ) {}

  get fetched(): number {
    return this.onDisk.size;
  }

  onDeactivate(): void {
    this.attached?.whole.close();
    this.attached = undefined;
  }

  /** The sums of each whole subtree of the task's shards. */
  async run(pool: ThreadPool, task: PassTask): Promise<Float64Array[]> {
    const { pass } = task;
    const request = checked<never>(REQUESTS[pass], task.request);
    const study = await this.open(task.study);
    checkFits(task, study);
    if (pass === 'quadratic') {
      const { reference, pass: inner, request: its }: QuadraticRequest = request;
      for (const part of [{ model: reference }, checked(REQUESTS[inner], its)])
        checkFits({ ...task, request: part }, study);
    }
    const tree = new TreeSum();
    for (let number = task.first; number < task.end; number++) {
      const shard = await this.openShard(pool, study, number, task.held);
      if (isOutput(pass)) await SHARD_OUTPUTS[pass](shard, request, this.shared, fileNames.output(task.number, number));
      else tree.add(number, 1, (await shard.executor.run(pass, request)).slice());
    }
    return tree.sums;
  }

  private async open(number: number): Promise<OpenStudy> {
    if (this.study?.number === number) return this.study;
    const study = checked<SharedStudy>(studyIn(this.module), await this.shared.get(fileNames.study(number)));
    this.study = { ...study, number, family: await makeFamily(study.recipe) };
    return this.study;
  }

  private blocksOf({ index, starts }: OpenStudy, shard: number): Block[] {
    return index.blocks.slice(starts[shard], starts[shard + 1]);
  }

  private async openShard(pool: ThreadPool, study: OpenStudy, shard: number, held: number[]): Promise<OpenShard> {
    const { plan } = pool.workspace;
    const cohortOfShard = (one: number): number => cohortBytes(rowsOf(this.blocksOf(study, one)), plan);
    // Cox's risk sets must be in memory. Where those of all the shards are too much, they are made again for each.
    const oneAtATime =
      study.family.riskSets &&
      held.reduce((sum, one) => sum + cohortOfShard(one), 0) > 0.75 * (plan.data.end - plan.data.start);
    const shards = oneAtATime || !held.includes(shard) ? [shard] : held;
    const key = `${study.number} ${shards}`;
    if (this.attached?.key !== key) await this.attach(pool, study, shards, key);
    return this.attached?.parts.get(shard) as OpenShard;
  }

  /** Starts with empty memory, so that shards which have moved away do not keep theirs. */
  private async attach(pool: ThreadPool, study: OpenStudy, shards: number[], key: string): Promise<void> {
    const { index, starts, family, recipe } = study;
    this.onDeactivate();
    const absent = shards.filter((shard) => !this.onDisk.has(shard));
    const blocksOf = (some: number[]): Block[] => some.flatMap((shard) => this.blocksOf(study, shard));
    await new Mirror(this.shared, pool.workspace.files.folder()).blocks(blocksOf(absent), index.columns, index.columns);
    for (const shard of absent) this.onDisk.add(shard);

    pool.workspace.space.clearLow();
    const bytes = (index.bytes * rowsOf(blocksOf(shards))) / rowsOf(index.blocks);
    const whole = new LocalExecutor(pool, { ...index, bytes }, family, recipe);
    const parts = new Map<number, OpenShard>();
    this.attached = { key, whole, parts };
    for (const shard of shards) {
      const span: [number, number] = [starts[shard], starts[shard + 1]];
      const part: Executor = { run: (name, request) => whole.run(name, request, span) };
      const store = whole.store.part(span);
      const executor = family.riskSets ? new CoxExecutor(part, cohortOf(store)) : part;
      parts.set(shard, { pool, store, family, executor });
      await pool.yieldTurn();
    }
  }
}
