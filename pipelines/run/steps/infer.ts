import { inferOutcome } from '../../cli/commands/infer.js';
import type { LoadedData } from '../../fit/load-data.js';
import { dataOptions } from '../../fit/options.js';
import { checkInferOptions } from '../../infer/check-options.js';
import { inferLoaded } from '../../infer/infer-loaded.js';
import { type InferSettings, inferOptions } from '../../infer/options.js';
import { commitInference } from '../../infer/stored-inference.js';
import type { ResultFolder } from '../../result/result-folder.js';
import { fieldsIn } from '../fields.js';
import type { Fields, StepOutcome, StoreKind } from '../step-kind.js';

export const inferStep: StoreKind<InferSettings> = {
  takes: 'store',
  gives: 'folder',
  options: inferOptions,
  check: checkInferOptions,
  withoutModel({ model, lambda, ...own }: Fields, fitted: Fields): Fields {
    return { ...fieldsIn(dataOptions, fitted), ...own, ...(String(own.keepPenalty) === 'true' && { lambda: 1 }) };
  },
  async run(loaded: LoadedData, settings: InferSettings, folder: ResultFolder, out: string): Promise<StepOutcome> {
    const inference = await inferLoaded(loaded, settings);
    await commitInference(folder, inference);
    return inferOutcome(inference, out);
  },
};
