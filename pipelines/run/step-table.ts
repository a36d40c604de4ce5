import type { Job } from '../jobs/common/job.js';
import { isStoreJob } from '../jobs/common/job.js';
import { JOBS } from '../jobs/table.js';
import { dataOptions } from '../runtime/options/fit-options.js';
import { locations } from '../runtime/options/option-kinds.js';
import {
  controlOptions,
  declarationOf,
  type OptionTable,
  optional,
  readOptions,
  resourceOptions,
} from '../runtime/options/options.js';
import { writeRowsStep } from './write-step.js';

const jobs = await Promise.all([...JOBS].map(async ([name, [, load]]) => [name, (await load()).job] as const));

const steps = jobs.filter(([, job]) => job.gives);
// Messages and the schema list the jobs that fit before those that apply a fit.
steps.sort(([, a], [, b]) => Number(isStoreJob(b)) - Number(isStoreJob(a)));

/** Every step but `read`: the jobs that give something to later steps, and `write`. */
export const STEPS = new Map<string, Job>([...steps, ['write', writeRowsStep]]);

function without(table: OptionTable, ...others: OptionTable[]): OptionTable {
  const isKept = (name: string): boolean => !others.some((other) => Object.hasOwn(other, name));
  return Object.fromEntries(
    Object.entries(table).filter(([name, option]) => isKept(name) && !declarationOf(option).libraryOnly),
  );
}

/** The fields of a read step. A step that uses it inherits those that are options of its own job. */
export const READ_FIELDS: OptionTable = {
  data: optional(locations, 'files, folders, globs or URLs, or - for standard input'),
  ...without(dataOptions, resourceOptions, controlOptions),
};

/** The fields of a job's step: its options, without those that belong to the read step or to the whole pipeline. */
export const fieldsOf = (job: Job): OptionTable => without(job.options, readOptions, resourceOptions, controlOptions);
