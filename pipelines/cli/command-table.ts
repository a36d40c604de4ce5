import type { CommandSpec } from './command.js';

interface Entry {
  summary: string;
  /** Only the command that runs is loaded. */
  load(): Promise<{ command: CommandSpec }>;
}

export const COMMANDS = new Map<string, Entry>([
  ['fit', { summary: 'fit a path of penalised models', load: () => import('./commands/fit.js') }],
  ['cv', { summary: 'fit a path and choose lambda by cross-validation', load: () => import('./commands/cv.js') }],
  ['score', { summary: 'score rows with a fitted model', load: () => import('./commands/score.js') }],
  ['assess', { summary: 'judge a model on rows with known outcomes', load: () => import('./commands/assess.js') }],
  ['infer', { summary: 'estimate effects, with confidence intervals', load: () => import('./commands/infer.js') }],
  [
    'stability',
    { summary: 'find the features that half-samples agree on', load: () => import('./commands/stability.js') },
  ],
  ['report', { summary: 'write an HTML report with plots', load: () => import('./commands/report.js') }],
  ['run', { summary: 'run the steps of a pipeline file', load: () => import('./commands/run.js') }],
  ['simulate', { summary: 'write a simulated matched study', load: () => import('./commands/simulate.js') }],
  ['worker', { summary: 'do the tasks of jobs that run with --redis', load: () => import('./commands/worker.js') }],
]);
