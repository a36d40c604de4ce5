import { resolve } from 'node:path';
import { InputError } from '../../../src/errors.js';
import type { FamilySpec, OutcomeType } from '../../../src/model/fitted.js';
import { suggestNearest } from '../../../src/system/suggest.js';
import type { DataSettings } from '../options/fit-options.js';

/** The families that are no GLM, and their outcomes. */
const OWN_FAMILIES = new Map<string, OutcomeType>([
  ['clogit', 'binary'],
  ['cox', 'binary'],
  ['multinomial', 'label'],
]);

export const isModulePath = (family: string): boolean => /[\\/]|\.[cm]?[jt]s$/.test(family);

/** Checks the options that belong to a family, before any data are read. */
export async function chooseFamily(settings: DataSettings): Promise<{ family: FamilySpec; outcomeType: OutcomeType }> {
  const { family: name, link, theta, power } = settings;
  if (name === 'clogit' && !settings.set)
    throw new InputError('--set is required: the column or columns that name a matched set.');
  if (name === 'cox' && settings.time === undefined)
    throw new InputError('--time is required for the cox family: the column of event or censoring times.');
  const coxOption = (['time', 'start', 'ties'] as const).find((option) => settings[option] !== undefined);
  if (name !== 'cox' && coxOption) throw new InputError(`--${coxOption} applies only to --family cox.`);
  if (name === 'multinomial' && settings.offset !== undefined)
    throw new InputError(
      '--offset does not apply to the multinomial family: adding one number to every class changes nothing.',
    );
  const outcomeType = OWN_FAMILIES.get(name);
  if (outcomeType) {
    const stray = (['link', 'theta', 'power'] as const).find((option) => settings[option] !== undefined);
    if (stray) throw new InputError(`--${stray} does not apply to the ${name} family.`);
    if (outcomeType === 'label' && settings.case !== undefined)
      throw new InputError(`--case does not apply to the ${name} family.`);
    return { family: name === 'cox' ? { name, ties: settings.ties ?? 'breslow' } : { name }, outcomeType };
  }
  const { GLM_NAMES, resolveGlm } = await import('../../../src/families/glm/resolve.js');
  if (!isModulePath(name) && !GLM_NAMES.includes(name)) {
    const known = [...OWN_FAMILIES.keys(), ...GLM_NAMES];
    throw new InputError(
      `There is no family "${name}".${suggestNearest(name, known) || ` The families are ${known.join(', ')}.`}`,
    );
  }
  const glm = await resolveGlm({
    ...(isModulePath(name) ? { name: 'custom', module: resolve(name) } : { name }),
    link,
    theta,
    power,
  });
  if (!glm.binary && settings.case !== undefined) throw new InputError(`--case does not apply to the ${name} family.`);
  return { family: JSON.parse(JSON.stringify(glm.spec)), outcomeType: glm.binary ? 'proportion' : 'number' };
}
