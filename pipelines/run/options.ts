import type { Model } from '../../src/prediction/model.js';
import { programValue, toggle } from '../runtime/options/option-kinds.js';
import { controlOptions, type Given, libraryOnly, resourceOptions, withDefault } from '../runtime/options/options.js';
import { isObject } from './fields.js';
import type { Environment } from './variables.js';

export const runOptions = {
  dryRun: withDefault(toggle, false, 'check the pipeline and say what it would do, without doing it'),
  ...resourceOptions,
  env: libraryOnly(
    programValue<Environment>(isObject, 'an object of environment variables'),
    "the values of the pipeline's variables (default: process.env)",
  ),
  ...controlOptions,
};

export type RunOptions = Given<typeof runOptions>;

/** What a pipeline file holds. */
export interface Pipeline extends Given<typeof resourceOptions> {
  /** The version of the file's format, which is 1. */
  formatVersion: number;
  /** Each with a `name`, the job to `run`, and that job's options. They run in order. */
  steps: readonly { name: string; run: string; [field: string]: unknown }[];
}

export interface StepResult {
  name: string;
  run: string;
  /** Where it wrote, or would write. */
  out?: string;
  /** What its command prints with `--json`. Absent for `read`, and in a dry run. */
  result?: object;
  /** Lines for people. */
  summary: string[];
  /** From `fit` and `cv`. */
  model?: Model;
}

export interface RunResult {
  dryRun: boolean;
  steps: StepResult[];
  warnings: string[];
}
