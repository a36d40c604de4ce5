import { join } from 'node:path';
import type { JobControl, Progress } from '../../src/progress.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import { shapingOptions } from '../cache/cache.js';
import { withData } from '../fit/load-data.js';
import type { DataSettings } from '../fit/options.js';
import { checkOptions } from '../options.js';
import { ResultFolder } from '../result/result-folder.js';
import { fieldsIn } from './fields.js';
import type { Plan, Step } from './plan.js';
import type { Readings } from './readings.js';
import { inStep } from './step-error.js';
import type { CommandKind, Fields, StepKind, StepOutcome, StoreKind } from './step-kind.js';

function storeOf({ kind, options, from }: Step): string | undefined {
  if (kind?.takes !== 'store') return undefined;
  const settings = checkOptions(kind.options, options);
  const more = ['covariateNames', 'foldColumn', 'outOfFold', 'cluster'].map((name) => settings[name]);
  return JSON.stringify([from?.name, shapingOptions(settings as DataSettings), more]);
}

/** The steps that do work, with neighbours that need the same store together. */
export function groupSteps({ steps }: Plan): Step[][] {
  const groups: Step[][] = [];
  let open: string | undefined;
  for (const step of steps.filter(({ kind }) => kind)) {
    const store = storeOf(step);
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

  async run(group: readonly Step[]): Promise<void> {
    const [first] = group;
    this.control.signal?.throwIfAborted();
    await inStep(first.name, () => (first.kind?.takes === 'store' ? this.runOnStore(group) : this.runCommand(first)));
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

  private async runOnStore(group: readonly Step[]): Promise<void> {
    const settingsOf = async (step: Step): Promise<DataSettings> =>
      (step.kind as StoreKind).check(this.optionsOf(step));
    await withData(this.readings.dataOf(group[0].from as Step), await settingsOf(group[0]), async (loaded) => {
      for (const step of group) {
        await inStep(step.name, async () => {
          const out = this.outOf(step);
          const folder = await ResultFolder.prepare(out, this.control.signal);
          try {
            this.record(step, await (step.kind as StoreKind).run(loaded, await settingsOf(step), folder, out));
          } finally {
            await folder.abort();
          }
        });
      }
    });
  }
}
