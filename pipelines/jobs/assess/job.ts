import type { Assessment } from '../../../src/model/assessment.js';
import type { Job } from '../common/job.js';
import { assess } from './assess.js';
import { checkAssessOptions } from './check-options.js';
import { assessOptions, predictionOptions } from './options.js';
import { assessOutcome } from './summary.js';

export const job: Job<Assessment> = {
  options: assessOptions,
  takes: 'rows',
  gives: 'folder',
  insteadOfData: 'outOfFold',
  insteadOfModel: 'predictions',
  takesWholePath: true,
  // A model has its own family, sets and weights, and predictions need no covariates.
  inherits: (name, own) =>
    own.predictions === undefined ? name !== 'weights' && !(name in predictionOptions) : name !== 'covariates',
  check: checkAssessOptions,
  run: assess,
  summarize: assessOutcome,
};
