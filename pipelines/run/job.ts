import type { Job } from '../jobs/common/job.js';
import { type RunOptions, type RunResult, runOptions } from './options.js';
import { run } from './run.js';

export const job: Job<RunResult> = {
  options: runOptions,
  operands: { syntax: '<pipeline>', help: 'a JSON file of steps' },
  run: ([pipeline]: string[], options: RunOptions) => run(pipeline, options),
  summarize({ dryRun, steps, warnings }) {
    const lines = steps
      .filter((step) => step.summary.length > 0)
      .flatMap((step) => [`${step.name} (${step.run})`, ...step.summary.map((line) => line && `  ${line}`), '']);
    return {
      result: { dryRun, steps: steps.map(({ summary, model, ...step }) => step) },
      summary: [...lines, dryRun ? 'No fault was found. Nothing was run.' : 'Every step is done.'],
      warnings,
      wroteToStandardOutput: !dryRun && steps.some((step) => step.out === '-'),
    };
  },
};
