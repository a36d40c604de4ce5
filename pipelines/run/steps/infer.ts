import { inferOutcome } from '../../cli/commands/infer.js';
import { checkInferOptions } from '../../jobs/infer/check-options.js';
import { inferLoaded } from '../../jobs/infer/infer-loaded.js';
import { type InferSettings, inferOptions } from '../../jobs/infer/options.js';
import { dataOptions } from '../../runtime/options/fit-options.js';
import type { ResultFolder } from '../../runtime/result/result-folder.js';
import { commitInference } from '../../runtime/result/stored-inference.js';
import type { LoadedData } from '../../runtime/study/load-data.js';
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
