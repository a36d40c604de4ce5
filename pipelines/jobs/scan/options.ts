import { InputError } from '../../../src/errors.js';
import { describeFamily, FAMILY_NAMES, familiesWith } from '../../../src/families/registry.js';
import { dataOptions, fitOptions, modelOptions, negativeControlsOption } from '../../runtime/options/fit-options.js';
import { names } from '../../runtime/options/option-kinds.js';
import { type Checked, checkOptions, type Given, optional } from '../../runtime/options/options.js';
import { chooseFamily, isModulePath } from '../../runtime/study/choose-family.js';

export const scanOptions = {
  ...dataOptions,
  out: fitOptions.out,
  unpenalized: optional(names, 'features that every test is adjusted for'),
  negativeControls: negativeControlsOption,
  intercept: modelOptions.intercept,
};

export type ScanOptions = Given<typeof scanOptions>;
export type ScanSettings = Checked<typeof scanOptions>;

function refuseFamily(name: string): never {
  throw new InputError(
    `scan does not support ${name}. It works for --family ${familiesWith('outcomeLaw')}, with their usual links. For other models, use infer on the features of interest.`,
  );
}

export async function checkScanOptions(options: unknown): Promise<ScanSettings> {
  const settings = checkOptions(scanOptions, options);
  const { family: name, link } = settings;
  // An unsupported family is named before any option that it would need.
  if (isModulePath(name)) refuseFamily('a family from a module');
  if (FAMILY_NAMES.includes(name) && !describeFamily({ name }).outcomeLaw) refuseFamily(`the ${name} family`);
  if (!(await chooseFamily(settings)).outcomeLaw) refuseFamily(`the ${link} link`);
  return settings;
}
