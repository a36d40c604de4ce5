import type { Assessment } from '../../../src/model/assessment.js';
import type { Job } from '../common/job.js';
import { assess } from './assess.js';
import { assessOptions } from './options.js';
import { assessOutcome } from './summary.js';

export const job: Job<Assessment> = {
  options: assessOptions,
  takes: 'rows',
  gives: 'folder',
  insteadOfData: 'outOfFold',
  takesWholePath: true,
  run: assess,
  summarize: assessOutcome,
};
