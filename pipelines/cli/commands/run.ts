import { type RunOptions, run, runOptions } from '../../run/run.js';
import type { CommandSpec, Outcome } from '../command.js';

export const command: CommandSpec = {
  operands: { syntax: '<pipeline>', help: 'a JSON file of steps' },
  options: runOptions,
  async run([pipeline]: string[], options: RunOptions): Promise<Outcome> {
    const { dryRun, steps, warnings } = await run(pipeline, options);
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
