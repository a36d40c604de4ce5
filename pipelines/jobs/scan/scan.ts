import type { Data } from '../../../connectors/open-source.js';
import type { Scan } from '../../../src/model/scan.js';
import { job } from './job.js';
import type { ScanOptions } from './options.js';

/** Tests every feature on its own, adjusted for `unpenalized`. With `out`, also writes a result folder. */
export async function scan(data: Data, options: ScanOptions): Promise<Scan> {
  return job.run(data, options);
}
