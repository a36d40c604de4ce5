import type { Matching } from '../../../src/model/matching.js';
import { COVARIATES_FILE, SETS_FILE } from '../../runtime/result/stored-matching.js';
import type { Job } from '../common/job.js';
import { match } from './match.js';
import { checkMatchOptions, matchOptions } from './options.js';
import { matchOutcome } from './summary.js';

export const job: Job<Matching> = {
  options: matchOptions,
  takes: 'rows',
  gives: 'folder',
  check: checkMatchOptions,
  run: match,
  summarize: matchOutcome,
  asData: (table, { events }) => ({
    data: table(SETS_FILE),
    ...(events !== undefined && { covariates: table(COVARIATES_FILE) }),
    set: 'set',
    outcome: 'case',
  }),
};
