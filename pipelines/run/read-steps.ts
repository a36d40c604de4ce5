import { statSync } from 'node:fs';
import { schemeOf } from '../../connectors/bytes/location.js';
import { openSource, type ReadOptions } from '../../connectors/open-source.js';
import { shareData } from '../../connectors/shared-data.js';
import { isGlob } from '../../src/design/match-names.js';
import { FieldIndex } from '../../src/table/find-field.js';
import type { Fields } from '../jobs/common/job.js';
import {
  checkOptions,
  declarationOf,
  fieldsIn,
  flagOf,
  type OptionTable,
  readOptions,
  resourceOptions,
} from '../runtime/options/options.js';
import { columnUses } from '../runtime/sources/column-uses.js';
import { isWrittenEarlier } from './check-plan.js';
import type { Plan, Step } from './plan.js';
import { inStep } from './step-error.js';

const COLUMN_LISTS = ['set', 'keep'];
/** With long covariates, these may name covariates, and so cannot be checked against the columns. */
const FEATURE_LISTS = ['features', 'exclude'];

const locationsOf = ({ options }: Step): string[] => [(options.data as string | string[] | undefined) ?? []].flat();

function mayBeStream(location: string): boolean {
  if (location === '-' || schemeOf(location) !== 'file') return schemeOf(location) !== 's3';
  const stats = statSync(location, { throwIfNoEntry: false });
  return stats !== undefined && !stats.isFile() && !stats.isDirectory();
}

function checkColumns(table: OptionTable, options: Fields, index: FieldIndex): void {
  const lists = options.covariates ? COLUMN_LISTS : [...COLUMN_LISTS, ...FEATURE_LISTS];
  for (const [field, value] of Object.entries(options)) {
    if (declarationOf(table[field]).placeholder !== 'COL' && !lists.includes(field)) continue;
    const names = [checkOptions({ value: table[field] }, { value }).value]
      .flat()
      .filter((name) => typeof name === 'string');
    for (const name of names.filter((candidate) => !isGlob(candidate))) index.require(name, flagOf(field));
  }
}

/** The data of a pipeline's read steps. Those that several jobs need are shared, so that a stream is read once. */
export class ReadSteps {
  private readonly shared = new Map<Step, ReturnType<typeof shareData>>();

  /** `jobs` has one step for each time that the data of its `from` will be opened. */
  constructor(
    private readonly plan: Plan,
    jobs: readonly Step[],
    private readonly signal: AbortSignal | undefined,
  ) {
    for (const read of plan.steps.filter((step) => !step.job)) {
      const readers = jobs.filter((step) => step.from === read).map(({ options }) => options);
      const cacheDir = plan.resources.cacheDir as string | undefined;
      if (readers.length > 1) this.shared.set(read, shareData(locationsOf(read), cacheDir, columnUses(...readers)));
    }
  }

  dataOf(read: Step): string[] {
    return (this.shared.get(read) as string[] | undefined) ?? locationsOf(read);
  }

  /** Checks the columns that steps name, unless that would consume a stream or run a query. Returns whether it did. */
  async check(read: Step, isDryRun: boolean): Promise<boolean> {
    const locations = locationsOf(read);
    const isUsedUp = (location: string): boolean =>
      mayBeStream(location) && !(isDryRun && schemeOf(location) === 'http');
    const isCostly = read.options.sql !== undefined || locations.some(isUsedUp);
    if (isCostly && !this.shared.has(read)) return false;
    if (locations.some((location) => isWrittenEarlier(location, read, this.plan))) return false;
    const table = { ...readOptions, ...resourceOptions };
    const options: ReadOptions = checkOptions(table, fieldsIn(table, { ...read.options, ...this.plan.resources }));
    const source = await inStep(read.name, () => openSource(this.dataOf(read), { ...options, signal: this.signal }));
    await source.close();
    const index = new FieldIndex(source.fields);
    for (const { name, job, options, from } of this.plan.steps) {
      if (job && from === read) await inStep(name, () => checkColumns(job.options, options, index));
    }
    return true;
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.shared.values()].map((data) => data.close()));
  }
}
