import type { Data } from '../../../connectors/open-source.js';
import type { Stability } from '../../../src/model/stability.js';
import { job } from './job.js';
import type { StabilityOptions } from './options.js';

/** Finds how often the penalty selects each feature in half-samples. With `out`, also writes a result folder. */
export async function stability(data: Data, options: StabilityOptions): Promise<Stability> {
  return job.run(data, options);
}
