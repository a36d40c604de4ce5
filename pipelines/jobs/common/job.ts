import type { Data } from '../../../connectors/open-source.js';
import type { Layout } from '../../../src/design/layout.js';
import type { Model } from '../../../src/prediction/model.js';
import type { DataSettings } from '../../runtime/options/fit-options.js';
import type { OptionTable } from '../../runtime/options/options.js';
import { type ResultFolder, withFolder } from '../../runtime/result/result-folder.js';
import { type LoadedData, withData } from '../../runtime/study/load-data.js';

/** Options by name, before they have been checked. */
export type Fields = Record<string, unknown>;

/** What a front end shows of a finished job. */
export interface Outcome {
  /** What `--json` prints. */
  result: object;
  /** Lines for people. */
  summary: string[];
  warnings: readonly string[];
  /** For the later steps of a pipeline. */
  model?: Model;
  /** Rows went there without `--out -`, so the summary must not. */
  wroteToStandardOutput?: boolean;
}

/** All that the command line and pipeline files know of a job. */
export interface Job<Result = unknown> {
  /** Each becomes a flag and a field of the job's step. */
  options: OptionTable;
  /** Its input: data that it reads itself, data that are read into a store for it (see `storeJob`), or result folders. */
  takes?: 'rows' | 'store' | 'results';
  /** What it writes to `out`; `model` and `folder` are result folders. A job without this is no pipeline step. */
  gives?: 'model' | 'folder' | 'rows' | 'page';
  /** The command's operands, in commander's notation, where they are not data. */
  operands?: { syntax: string; help: string };
  /** The command refuses to run without `--out`, though the library and a pipeline do not. */
  needsOut?: boolean;
  /** The switch with which the job takes no data. */
  insteadOfData?: string;
  /** The option with which the job takes no `model`, though it needs one otherwise. */
  insteadOfModel?: string;
  /** With no `lambda`, the job uses every step of a model that was not cross-validated. */
  takesWholePath?: boolean;
  /** Whether a step with these `own` fields takes this option from its read step. By default it takes all that it has. */
  inherits?(name: string, own: Fields): boolean;
  /** Throws for the faults that show without the data, so that a pipeline finds them before any step runs. */
  check?(options: unknown): unknown;
  /** The library's function. It checks the options, and takes each as text too. */
  run(operands: string[], options: never): Promise<Result>;
  /** `out` is the option of that name. */
  summarize(result: Result, out: string | undefined): Outcome;
  /**
   * For a job whose result folder holds a study: the fields of a read step for it, so that later steps can name this
   * one in `from`. `table` gives the place of one of the folder's files, as in `{ data: table('sets.parquet') }`.
   */
  asData?(table: (fileName: string) => unknown, options: Fields): Fields;
}

/** A job that works on the store. It comes in parts, so that the steps of a pipeline can share one store. */
export interface StoreJob<Settings extends DataSettings = DataSettings, Result = unknown> extends Job<Result> {
  takes: 'store';
  /** Also gives the options with their defaults filled in. */
  check(options: unknown): Settings | Promise<Settings>;
  /** For a pipeline's check, before the `model` exists: options that show the same faults. `fitted` are the model's. */
  withoutModel?(options: Fields, fitted: Fields): Fields;
  /** Refuses columns before any rows are read. */
  checkLayout?(layout: Layout, settings: Settings): void;
  /** Tables that grow with the rows go to `folder` as they are found. */
  compute(loaded: LoadedData, settings: Settings, folder: ResultFolder | undefined): Promise<Result>;
  /** Writes the other tables, and publishes the folder. */
  save(folder: ResultFolder, result: Result): Promise<void>;
  run(data: Data, options: unknown): Promise<Result>;
}

export const takesData = ({ takes }: Job): boolean => takes === 'rows' || takes === 'store';

export const isStoreJob = (job: Job | undefined): job is StoreJob => job?.takes === 'store';

export async function computeAndSave<Settings extends DataSettings, Result>(
  job: StoreJob<Settings, Result>,
  loaded: LoadedData,
  settings: Settings,
  folder: ResultFolder | undefined,
): Promise<Result> {
  const result = await job.compute(loaded, settings, folder);
  settings.signal?.throwIfAborted();
  if (folder) await job.save(folder, result);
  return result;
}

/** Adds the `run` that puts the parts in order: check, claim the result folder, read, compute, save. */
export function storeJob<Settings extends DataSettings & { out?: string }, Result>(
  parts: Omit<StoreJob<Settings, Result>, 'takes' | 'run'>,
): StoreJob<Settings, Result> {
  const job: StoreJob<Settings, Result> = {
    ...parts,
    takes: 'store',
    async run(data: Data, options: unknown): Promise<Result> {
      const settings = await job.check(options);
      const checkLayout = (layout: Layout): void => job.checkLayout?.(layout, settings);
      return withFolder(settings, (folder) =>
        withData(data, { ...settings, checkLayout }, (loaded) => computeAndSave(job, loaded, settings, folder)),
      );
    },
  };
  return job;
}
