import { commitScan } from '../../runtime/result/stored-scan.js';
import { storeJob } from '../common/job.js';
import { checkScanOptions, scanOptions } from './options.js';
import { scanLoaded } from './scan-loaded.js';
import { scanOutcome } from './summary.js';

export const job = storeJob({
  options: scanOptions,
  gives: 'folder',
  needsOut: true,
  check: checkScanOptions,
  compute: scanLoaded,
  save: commitScan,
  summarize: scanOutcome,
});
