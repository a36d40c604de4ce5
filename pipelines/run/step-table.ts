import { command as assess } from '../cli/commands/assess.js';
import { command as report } from '../cli/commands/report.js';
import { command as score } from '../cli/commands/score.js';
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
import type { StepKind } from './step-kind.js';
import { inferStep } from './steps/infer.js';
import { cvStep, fitStep } from './steps/path.js';
import { stabilityStep } from './steps/stability.js';
import { writeRowsStep } from './steps/write.js';

/** Every step but `read`. */
export const STEPS = new Map<string, StepKind>([
  ['fit', fitStep],
  ['cv', cvStep],
  ['infer', inferStep],
  ['stability', stabilityStep],
  ['score', { ...score, takes: 'rows', gives: 'rows' }],
  ['assess', { ...assess, takes: 'rows', gives: 'folder' }],
  ['report', { ...report, takes: 'result', gives: 'page' }],
  ['write', writeRowsStep],
]);

function without(table: OptionTable, ...others: OptionTable[]): OptionTable {
  const isKept = (name: string): boolean => !others.some((other) => Object.hasOwn(other, name));
  return Object.fromEntries(
    Object.entries(table).filter(([name, option]) => isKept(name) && declarationOf(option).help),
  );
}

/** What a read step may say. The steps that use it take on whichever of these they have. */
export const READ_FIELDS: OptionTable = {
  data: optional(locations, 'files, folders, globs or URLs, or - for standard input'),
  ...without(dataOptions, resourceOptions, controlOptions),
};

/** How to read is the read step's to say, and the resources are the whole pipeline's. */
export const fieldsOf = (kind: StepKind): OptionTable =>
  without(kind.options, readOptions, resourceOptions, controlOptions);
