import type { Job } from './common/job.js';

/** One line of help, and a way to load the job, so that a command loads no job but its own. */
export type JobEntry = [summary: string, load: () => Promise<{ job: Job }>];

/** Every job, by the name of its command and of its pipeline step. */
export const JOBS = new Map<string, JobEntry>([
  ['fit', ['fit a path of penalised models', () => import('./fit/job.js')]],
  ['cv', ['fit a path and choose lambda by cross-validation', () => import('./fit/cv-job.js')]],
  ['score', ['score rows with a fitted model', () => import('./score/job.js')]],
  ['assess', ['judge a model on rows with known outcomes', () => import('./assess/job.js')]],
  ['infer', ['estimate effects, with confidence intervals', () => import('./infer/job.js')]],
  ['effect', ["estimate an exposure's effect among many confounders", () => import('./effect/job.js')]],
  ['stability', ['find the features that half-samples agree on', () => import('./stability/job.js')]],
  ['scan', ['test every feature on its own', () => import('./scan/job.js')]],
  ['match', ['sample matched sets from a cohort and its events', () => import('./match/job.js')]],
  ['report', ['write an HTML report with plots', () => import('./report/job.js')]],
  ['simulate', ['write a simulated matched study', () => import('./simulate/job.js')]],
  ['simulate-cohort', ['write a simulated cohort and its events', () => import('./simulate-cohort/job.js')]],
  ['worker', ['do the tasks of jobs that run with --redis', () => import('./worker/job.js')]],
]);
