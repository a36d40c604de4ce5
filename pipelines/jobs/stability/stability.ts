import type { Data } from '../../../connectors/open-source.js';
import type { Stability } from '../../../src/model/stability.js';
import { withFolder } from '../../runtime/result/result-folder.js';
import { commitStability } from '../../runtime/result/stored-stability.js';
import { withData } from '../../runtime/study/load-data.js';
import { checkStabilityOptions, type StabilityOptions } from './options.js';
import { stabilityLoaded } from './stability-loaded.js';

/** Finds how often the penalty selects each feature in half-samples. With `out`, also writes a result folder. */
export async function stability(data: Data, options: StabilityOptions): Promise<Stability> {
  const settings = checkStabilityOptions(options);
  return withFolder(settings, (folder) =>
    withData(data, settings, async (loaded) => {
      const found = await stabilityLoaded(loaded, settings);
      settings.signal?.throwIfAborted();
      if (folder) await commitStability(folder, found);
      return found;
    }),
  );
}
