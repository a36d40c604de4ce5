import { crossValidateOptions } from '../../runtime/options/fit-options.js';
import { storeJob } from '../common/job.js';
import { checkCrossValidateOptions } from './check-options.js';
import { job as fit } from './job.js';

export const job = storeJob({ ...fit, options: crossValidateOptions, check: checkCrossValidateOptions });
