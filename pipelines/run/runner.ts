import { join } from 'node:path';
import type { JobControl, Progress } from '../../src/progress.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import { computeAndSave, type Fields, isStoreJob, type Job, type Outcome, type StoreJob } from '../jobs/common/job.js';
import { shapingOptions } from '../runtime/cache/cache.js';
import type { DataSettings } from '../runtime/options/fit-options.js';
import { checkOptions, fieldsIn } from '../runtime/options/options.js';
import { inside } from '../runtime/result/read-result.js';
import { withFolder } from '../runtime/result/result-folder.js';
import { withData } from '../runtime/study/load-data.js';
import type { Plan, Step } from './plan.js';
import { StepTable } from './plan.js';
import type { ReadSteps } from './read-steps.js';
import { inStep } from './step-error.js';
import { READ_FIELDS } from './step-table.js';

/** A key that is equal for two steps when their stores would be equal. */
function storeOf({ from }: Step, settings: object): string {
  const more = ['covariateNames', 'foldColumn', 'outOfFold', 'cluster', 'redis'].map((name) =>
    Reflect.get(settings, name),
  );
  return JSON.stringify([from?.name, shapingOptions(settings as DataSettings), more]);
}

/** The key of a store that would serve the step: its model's, where the step changes none of the data options. */
function storeNeeded(step: Step, settings: object): string {
  const { model, from, written } = step;
  const isOwn = (name: string): boolean => Object.hasOwn(READ_FIELDS, name) || name === 'cluster';
  // Rows with no fold are dropped only by the cross-validation.
  if (!model?.job || model.from !== from || model.options.foldColumn || Object.keys(written).some(isOwn))
    return storeOf(step, settings);
  return storeOf(model, checkOptions(model.job.options, model.options));
}

/** Every step but the reads, in groups of neighbours that are known to share one store. */
export function groupSteps({ steps }: Plan): Step[][] {
  const groups: Step[][] = [];
  let open: string | undefined;
  for (const step of steps.filter(({ job }) => job)) {
    const { job, model, options } = step;
    // A model supplies data options too, so the store of a step that has one is known only when it runs.
    const isKnown = job?.takes === 'store' && !model && options.model === undefined;
    const store = isKnown ? storeOf(step, checkOptions(job.options, options)) : undefined;
    if (store !== undefined && store === open) groups[groups.length - 1].push(step);
    else groups.push([step]);
    open = store;
  }
  return groups;
}

/** Does a checked plan's steps. A step with no `out` writes to a temporary place, for later steps. */
export class Runner {
  readonly outcomes = new Map<Step, Outcome>();
  private readonly scratch: ScratchFolder;

  constructor(
    private readonly plan: Plan,
    private readonly reads: ReadSteps,
    private readonly control: JobControl,
  ) {
    this.scratch = new ScratchFolder(plan.resources.cacheDir as string | undefined);
  }

  async run(): Promise<void> {
    const waiting = this.plan.steps.filter(({ job }) => job);
    while (waiting.length > 0) {
      this.control.signal?.throwIfAborted();
      const [{ name, job }] = waiting;
      await inStep(name, () =>
        job?.takes === 'store' ? this.runOnStore(waiting) : this.runAlone(waiting.shift() as Step),
      );
    }
  }

  close(): void {
    this.scratch.remove();
  }

  private outOf(step: Step): string {
    const temporary = (): string =>
      join(this.scratch.path, `step-${this.plan.steps.indexOf(step)}${step.job?.gives === 'rows' ? '.parquet' : ''}`);
    return (step.options.out as string | undefined) ?? temporary();
  }

  /** The value, or the place of the file that it stands for. */
  private resolve(value: unknown): unknown {
    if (!(value instanceof StepTable)) return value;
    const step = this.plan.steps.find(({ name }) => name === value.stepName) as Step;
    return inside(this.outOf(step), value.fileName);
  }

  private dataOf(from: Step): string[] {
    if (!from.job) return this.reads.dataOf(from);
    return [from.supplies ? (this.resolve(from.supplies.data) as string) : this.outOf(from)];
  }

  private optionsOf(step: Step): Fields {
    const { signal, onProgress } = this.control;
    const job = step.job as Job;
    return fieldsIn(job.options, {
      ...this.plan.resources,
      ...Object.fromEntries(Object.entries(step.options).map(([name, value]) => [name, this.resolve(value)])),
      // With no data, a step reads the model's folder. A custom family is trusted, since this pipeline named it.
      ...(step.model && {
        model: step.from ? this.outcomes.get(step.model)?.model : this.outOf(step.model),
        trustFamily: true,
      }),
      ...(job.gives !== 'page' && { out: this.outOf(step) }),
      signal,
      onProgress: onProgress && ((progress: Progress): void => onProgress({ ...progress, step: step.name })),
    });
  }

  /** Keeps a step's outcome, without any mention of a temporary folder. */
  private record(step: Step, found: unknown): void {
    const job = step.job as Job;
    const outcome = job.summarize(found, this.optionsOf(step).out as string | undefined);
    const isTemporary = step.options.out === undefined && job.gives !== 'page';
    const summary = outcome.summary.filter((line) => !(isTemporary && line.includes(this.scratch.path)));
    if (summary.at(-1) === '') summary.pop();
    const { out, ...result } = outcome.result as Fields;
    this.outcomes.set(step, { ...outcome, summary, result });
  }

  private async runAlone(step: Step): Promise<void> {
    const { from, further } = step;
    const job = step.job as Job;
    const inputs = from ? [from, ...further] : [];
    const operands =
      job.takes === 'results' ? inputs.map((earlier) => this.outOf(earlier)) : from ? this.dataOf(from) : [];
    this.record(step, await job.run(operands, this.optionsOf(step) as never));
  }

  /** Takes steps off `waiting` for as long as one store serves them. */
  private async runOnStore(waiting: Step[]): Promise<void> {
    const settingsOf = (step: Step): Promise<DataSettings> =>
      inStep(step.name, () => (step.job as StoreJob).check(this.optionsOf(step)));
    const first = await settingsOf(waiting[0]);
    const store = storeOf(waiting[0], first);
    await withData(this.dataOf(waiting[0].from as Step), first, async (loaded) => {
      for (let step = waiting[0]; isStoreJob(step?.job); waiting.shift(), step = waiting[0]) {
        const job = step.job;
        const settings = await settingsOf(step);
        if (storeOf(step, settings) !== store && storeNeeded(step, settings) !== store) return;
        const work = (): Promise<unknown> =>
          withFolder({ out: this.outOf(step), signal: settings.signal }, (folder) =>
            computeAndSave(job, loaded, settings, folder),
          );
        this.record(step, await inStep(step.name, work));
      }
    });
  }
}
