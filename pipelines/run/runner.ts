import { join } from 'node:path';
import type { JobControl, Progress } from '../../src/progress.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import { shapingOptions } from '../runtime/cache/cache.js';
import type { DataSettings } from '../runtime/options/fit-options.js';
import { checkOptions } from '../runtime/options/options.js';
import { type ResultFolder, withFolder } from '../runtime/result/result-folder.js';
import { withData } from '../runtime/study/load-data.js';
import { fieldsIn } from './fields.js';
import type { Plan, Step } from './plan.js';
import type { Readings } from './readings.js';
import { inStep } from './step-error.js';
import type { CommandKind, Fields, StepKind, StepOutcome, StoreKind } from './step-kind.js';
import { READ_FIELDS } from './step-table.js';

/** Equal for steps whose stores would be. */
function storeOf({ from }: Step, settings: object): string {
  const more = ['covariateNames', 'foldColumn', 'outOfFold', 'cluster', 'redis'].map((name) =>
    Reflect.get(settings, name),
  );
  return JSON.stringify([from?.name, shapingOptions(settings as DataSettings), more]);
}

/** A step that takes all its data options from a model needs the store of that model, though it spells them out. */
function storeNeeded(step: Step, settings: object): string {
  const { model, from, written } = step;
  const isOwn = (name: string): boolean => Object.hasOwn(READ_FIELDS, name) || name === 'cluster';
  // Rows with no fold are dropped only by the cross-validation.
  if (!model?.kind || model.from !== from || model.options.foldColumn || Object.keys(written).some(isOwn))
    return storeOf(step, settings);
  return storeOf(model, checkOptions(model.kind.options, model.options));
}

/** The steps that do work, with neighbours that are sure to share a store together. */
export function groupSteps({ steps }: Plan): Step[][] {
  const groups: Step[][] = [];
  let open: string | undefined;
  for (const step of steps.filter(({ kind }) => kind)) {
    const { kind, model, options } = step;
    // A model supplies options too, so there it shows only later.
    const isKnown = kind?.takes === 'store' && !model && options.model === undefined;
    const store = isKnown ? storeOf(step, checkOptions(kind.options, options)) : undefined;
    if (store !== undefined && store === open) groups[groups.length - 1].push(step);
    else groups.push([step]);
    open = store;
  }
  return groups;
}

/** Does a checked plan's steps. A step with no `out` writes to a temporary place, for later steps. */
export class Runner {
  readonly outcomes = new Map<Step, StepOutcome>();
  private readonly scratch: ScratchFolder;

  constructor(
    private readonly plan: Plan,
    private readonly readings: Readings,
    private readonly control: JobControl,
  ) {
    this.scratch = new ScratchFolder(plan.resources.cacheDir as string | undefined);
  }

  async run(): Promise<void> {
    const waiting = this.plan.steps.filter(({ kind }) => kind);
    while (waiting.length > 0) {
      this.control.signal?.throwIfAborted();
      const [{ name, kind }] = waiting;
      await inStep(name, () =>
        kind?.takes === 'store' ? this.runOnStore(waiting) : this.runCommand(waiting.shift() as Step),
      );
    }
  }

  close(): void {
    this.scratch.remove();
  }

  private outOf(step: Step): string {
    const temporary = (): string =>
      join(this.scratch.path, `step-${this.plan.steps.indexOf(step)}${step.kind?.gives === 'rows' ? '.parquet' : ''}`);
    return (step.options.out as string | undefined) ?? temporary();
  }

  private optionsOf(step: Step): Fields {
    const { signal, onProgress } = this.control;
    const kind = step.kind as StepKind;
    return fieldsIn(kind.options, {
      ...this.plan.resources,
      ...step.options,
      // The folder has the out-of-fold rows. A family's module is one that this pipeline named.
      ...(step.model && {
        model: step.from ? this.outcomes.get(step.model)?.model : this.outOf(step.model),
        trustFamily: true,
      }),
      ...(kind.gives !== 'page' && { out: this.outOf(step) }),
      signal,
      onProgress: onProgress && ((progress: Progress): void => onProgress({ ...progress, step: step.name })),
    });
  }

  /** A temporary place means nothing to the user. */
  private record(step: Step, outcome: StepOutcome): void {
    const isTemporary = step.options.out === undefined && step.kind?.gives !== 'page';
    const summary = outcome.summary.filter((line) => !(isTemporary && line.includes(this.scratch.path)));
    if (summary.at(-1) === '') summary.pop();
    const { out, ...result } = outcome.result as Fields;
    this.outcomes.set(step, { ...outcome, summary, result });
  }

  private async runCommand(step: Step): Promise<void> {
    const { from, further } = step;
    const results = from?.kind ? [from, ...further].map((earlier) => this.outOf(earlier)) : [];
    const operands = from && !from.kind ? this.readings.dataOf(from) : results;
    this.record(step, await (step.kind as CommandKind).run(operands, this.optionsOf(step) as never));
  }

  /** Takes steps off `waiting` for as long as one store serves them. */
  private async runOnStore(waiting: Step[]): Promise<void> {
    const settingsOf = (step: Step): Promise<DataSettings> =>
      inStep(step.name, () => (step.kind as StoreKind).check(this.optionsOf(step)));
    const first = await settingsOf(waiting[0]);
    const store = storeOf(waiting[0], first);
    await withData(this.readings.dataOf(waiting[0].from as Step), first, async (loaded) => {
      for (let step = waiting[0]; step?.kind?.takes === 'store'; waiting.shift(), step = waiting[0]) {
        const { kind } = step;
        const settings = await settingsOf(step);
        if (storeOf(step, settings) !== store && storeNeeded(step, settings) !== store) return;
        const out = this.outOf(step);
        const job = (folder?: ResultFolder): Promise<StepOutcome> =>
          kind.run(loaded, settings, folder as ResultFolder, out);
        this.record(step, await inStep(step.name, () => withFolder({ out, signal: settings.signal }, job)));
      }
    });
  }
}
