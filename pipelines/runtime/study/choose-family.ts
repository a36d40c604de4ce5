import { resolve } from 'node:path';
import { parseFormula } from '../../../src/design/formula.js';
import { InputError } from '../../../src/errors.js';
import type { FamilyDescriptor, FamilyTraits } from '../../../src/families/family.js';
import { describeFamily, FAMILY_NAMES, familiesWith, resolveFamily } from '../../../src/families/registry.js';
import { measureNamed } from '../../../src/model/measure-names.js';
import type { DataSettings } from '../options/fit-options.js';

export const isModulePath = (family: string): boolean => /[\\/]|\.[cm]?[jt]s$/.test(family);

function faultOf(
  { conditional, riskSets, outcome, measures }: FamilyDescriptor,
  settings: DataSettings,
): string | undefined {
  const { family: name, measure } = settings;
  if (conditional && !settings.set) return '--set is required: the column or columns that name a matched set.';
  if (riskSets && settings.time === undefined)
    return `--time is required for the ${name} family: the column of event or censoring times.`;
  if (outcome === 'label' && settings.offset !== undefined)
    return `--offset does not apply to the ${name} family: adding one number to every class changes nothing.`;
  if (outcome === 'label' && (settings.groupTerms || settings.group))
    return `${settings.group ? '--group' : '--group-terms'} does not apply to the ${name} family.`;
  if ((outcome === 'label' || outcome === 'number') && settings.case !== undefined)
    return `--case does not apply to the ${name} family.`;
  if (measure && !measures.includes(measureNamed(measure)))
    return `--measure ${measure} does not suit the ${name} family. Use one of ${measures.join(', ')}.`;
  return undefined;
}

/** Finds the family, and checks the formula and the options that depend on the family, before any data are read. */
export async function chooseFamily(settings: DataSettings): Promise<FamilyDescriptor> {
  const { family: name, link, theta, power, ties } = settings;
  const spec = isModulePath(name) ? { name: 'custom', module: resolve(name) } : { name, link, theta, power, ties };
  const family = await resolveFamily(spec, settings);
  const fault = faultOf(family, settings);
  if (fault) throw new InputError(fault);
  if (settings.terms !== undefined) parseFormula(settings.terms);
  return family;
}

/** As `chooseFamily`, for a job that takes only the families with a trait. `instead` says what the others can do. */
export async function chooseFamilyWith(
  trait: keyof FamilyTraits,
  settings: DataSettings,
  { job, instead }: { job: string; instead: string },
): Promise<FamilyDescriptor> {
  const { family: name, link } = settings;
  const refusal = (what: string): InputError =>
    new InputError(
      `${job} does not support ${what}. It works for --family ${familiesWith(trait)}, with their usual links. For other models, ${instead}.`,
    );
  // An unsupported family is named before any option that it would need.
  if (isModulePath(name)) throw refusal('a family from a module');
  if (FAMILY_NAMES.includes(name) && !describeFamily({ name })[trait]) throw refusal(`the ${name} family`);
  const family = await chooseFamily(settings);
  if (!family[trait]) throw refusal(`the ${link} link`);
  return family;
}
