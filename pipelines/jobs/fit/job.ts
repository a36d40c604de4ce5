import { createModel } from '../../../src/prediction/model.js';
import { fitOptions } from '../../runtime/options/fit-options.js';
import { storeJob } from '../common/job.js';
import { checkFitOptions } from './check-options.js';
import { fitLoaded } from './fit-loaded.js';
import { fitOutcome } from './summary.js';

export const job = storeJob({
  options: fitOptions,
  gives: 'model',
  needsOut: true,
  check: checkFitOptions,
  compute: fitLoaded,
  save: (folder, fitted) => folder.commit(fitted),
  summarize: (fitted, out) => fitOutcome(createModel(fitted), out as string),
});
