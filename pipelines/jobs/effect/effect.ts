import type { Data } from '../../../connectors/open-source.js';
import type { Effect } from '../../../src/model/effect.js';
import { job } from './job.js';
import type { EffectOptions } from './options.js';

/**
 * Estimates the effects of exposures among many confounders, with intervals that stay valid after their selection. With
 * `out`, also writes a result folder.
 */
export async function effect(data: Data, options: EffectOptions): Promise<Effect> {
  return job.run(data, options);
}
