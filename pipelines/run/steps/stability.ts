import { stabilityOutcome } from '../../cli/commands/stability.js';
import { checkStabilityOptions, type StabilitySettings, stabilityOptions } from '../../jobs/stability/options.js';
import { stabilityLoaded } from '../../jobs/stability/stability-loaded.js';
import type { ResultFolder } from '../../runtime/result/result-folder.js';
import { commitStability } from '../../runtime/result/stored-stability.js';
import type { LoadedData } from '../../runtime/study/load-data.js';
import type { StepOutcome, StoreKind } from '../step-kind.js';

export const stabilityStep: StoreKind<StabilitySettings> = {
  takes: 'store',
  gives: 'folder',
  options: stabilityOptions,
  check: checkStabilityOptions,
  async run(loaded: LoadedData, settings: StabilitySettings, folder: ResultFolder, out: string): Promise<StepOutcome> {
    const found = await stabilityLoaded(loaded, settings);
    await commitStability(folder, found);
    return stabilityOutcome(found, out);
  },
};
