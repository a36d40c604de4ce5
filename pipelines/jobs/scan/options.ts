import { dataOptions, fitOptions, modelOptions, negativeControlsOption } from '../../runtime/options/fit-options.js';
import { names } from '../../runtime/options/option-kinds.js';
import { type Checked, checkOptions, type Given, optional } from '../../runtime/options/options.js';
import { chooseFamilyWith } from '../../runtime/study/choose-family.js';

export const scanOptions = {
  ...dataOptions,
  out: fitOptions.out,
  unpenalized: optional(names, 'features that every test is adjusted for'),
  negativeControls: negativeControlsOption,
  intercept: modelOptions.intercept,
};

export type ScanOptions = Given<typeof scanOptions>;
export type ScanSettings = Checked<typeof scanOptions>;

export async function checkScanOptions(options: unknown): Promise<ScanSettings> {
  const settings = checkOptions(scanOptions, options);
  await chooseFamilyWith('outcomeLaw', settings, { job: 'scan', instead: 'use infer on the features of interest' });
  return settings;
}
