import { commitEffect } from '../../runtime/result/stored-effect.js';
import { storeJob } from '../common/job.js';
import { effectLoaded } from './effect-loaded.js';
import { checkEffectOptions, effectOptions } from './options.js';
import { effectOutcome } from './summary.js';

export const job = storeJob({
  options: effectOptions,
  gives: 'folder',
  check: checkEffectOptions,
  compute: effectLoaded,
  save: commitEffect,
  summarize: effectOutcome,
});
