import { InputError } from '../../src/errors.js';
import type { OptionTable } from '../runtime/options/options.js';

/** What a finished command has to tell. */
export interface Outcome {
  /** For `--json`. */
  result: object;
  /** Lines for people. */
  summary: string[];
  warnings: readonly string[];
  /** Rows went there without `--out -`, so the summary must not. */
  wroteToStandardOutput?: boolean;
}

export interface CommandSpec {
  /** In commander's notation, such as `[data...]`. */
  operands?: { syntax: string; help: string };
  /** Each one that has help becomes a flag. */
  options: OptionTable;
  /** `options` holds the flags that were given, as text, with `signal` and `onProgress`. The job checks them. */
  run(operands: string[], options: never): Promise<Outcome>;
}

export const DATA_OPERANDS = {
  syntax: '[data...]',
  help: 'files, folders, globs or URLs, or - for standard input',
};

/** The operands as a job's data. To the library, an empty list would be a table with no rows. */
export function dataOf(operands: string[], { sql }: { sql?: string }): string[] {
  if (operands.length > 0 || sql !== undefined) return operands;
  throw new InputError('Name at least one data file, or - for standard input, or give --sql.');
}
