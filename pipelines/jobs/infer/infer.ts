import type { Data } from '../../../connectors/open-source.js';
import type { Layout } from '../../../src/design/layout.js';
import type { Inference } from '../../../src/model/inference.js';
import { parseByteSize } from '../../../src/system/byte-size.js';
import { planMemory } from '../../../src/workspace/memory-plan.js';
import { withFolder } from '../../runtime/result/result-folder.js';
import { commitInference } from '../../runtime/result/stored-inference.js';
import { withData } from '../../runtime/study/load-data.js';
import { checkInferOptions } from './check-options.js';
import { refuseTooMany } from './find-estimates.js';
import { inferLoaded } from './infer-loaded.js';
import type { InferOptions } from './options.js';

/** Estimates coefficients with standard errors and intervals. With `out`, also writes them as a result folder. */
export async function infer(data: Data, options: InferOptions): Promise<Inference> {
  const settings = await checkInferOptions(options);
  const checkLayout = ({ inputs }: Layout): void => {
    const { solver } = planMemory(parseByteSize(settings.memory, '--memory'));
    if (!settings.model && !settings.keepPenalty) refuseTooMany(inputs.length, solver.end - solver.start);
  };
  return withFolder(settings, (folder) =>
    withData(data, { ...settings, checkLayout }, async (loaded) => {
      const inference = await inferLoaded(loaded, settings);
      settings.signal?.throwIfAborted();
      if (folder) await commitInference(folder, inference);
      return inference;
    }),
  );
}
