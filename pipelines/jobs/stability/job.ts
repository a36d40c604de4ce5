import { commitStability } from '../../runtime/result/stored-stability.js';
import { storeJob } from '../common/job.js';
import { checkStabilityOptions, stabilityOptions } from './options.js';
import { stabilityLoaded } from './stability-loaded.js';
import { stabilityOutcome } from './summary.js';

export const job = storeJob({
  options: stabilityOptions,
  gives: 'folder',
  needsOut: true,
  check: checkStabilityOptions,
  compute: stabilityLoaded,
  save: commitStability,
  summarize: stabilityOutcome,
});
