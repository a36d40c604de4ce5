import { stabilityOutcome } from '../../cli/commands/stability.js';
import type { LoadedData } from '../../fit/load-data.js';
import type { ResultFolder } from '../../result/result-folder.js';
import { checkStabilityOptions, type StabilitySettings, stabilityOptions } from '../../stability/options.js';
import { stabilityLoaded } from '../../stability/stability-loaded.js';
import { commitStability } from '../../stability/stored-stability.js';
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
