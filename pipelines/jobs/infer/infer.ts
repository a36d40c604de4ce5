import type { Data } from '../../../connectors/open-source.js';
import type { Inference } from '../../../src/model/inference.js';
import { job } from './job.js';
import type { InferOptions } from './options.js';

/** Estimates coefficients with standard errors and intervals. With `out`, also writes them as a result folder. */
export async function infer(data: Data, options: InferOptions): Promise<Inference> {
  return job.run(data, options);
}
