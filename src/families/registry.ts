import { InputError } from '../errors.js';
import type { FamilySpec } from '../model/fitted.js';
import { suggestNearest } from '../system/suggest.js';
import { clogit } from './clogit.js';
import { cox } from './cox.js';
import { cpoisson } from './cpoisson.js';
import {
  FAMILY_OPTIONS,
  type Family,
  type FamilyDescriptor,
  type FamilyOption,
  type FamilyRecipe,
  type FamilyTraits,
} from './family.js';
import { customFamily, customTraits, GLM_FAMILIES } from './glm-families.js';
import { multinomial } from './multinomial.js';

/** Every built-in family, in the order of the help text. */
const FAMILIES = new Map<string, (spec: FamilySpec) => FamilyDescriptor>(
  Object.entries({ clogit, cpoisson, ...GLM_FAMILIES, multinomial, cox }),
);

const WITH_DEFAULTS = [...FAMILIES].map(([name, describe]) => describe({ name }));

export const DEFAULT_FAMILY = 'clogit';

/** For help and messages: the families that have a trait or pass a test under their default parameters, as "a, b or c". */
export function familiesWith(test: keyof FamilyTraits | ((family: FamilyDescriptor) => boolean)): string {
  const found = WITH_DEFAULTS.filter((family) => (typeof test === 'string' ? family[test] : test(family)));
  const names = found.map(({ spec }) => spec.name);
  return [names.slice(0, -1).join(', '), names.at(-1)].filter(Boolean).join(' or ');
}

export const familiesTaking = (option: FamilyOption): string => familiesWith(({ options }) => options.includes(option));

export const FAMILY_NAMES: readonly string[] = [...FAMILIES.keys()];

/** With a module, the name is only a label. */
const builtIn = (spec: FamilySpec): FamilyDescriptor | undefined =>
  spec.module === undefined ? FAMILIES.get(spec.name)?.(spec) : undefined;

/** Checks nothing and runs no module, so it is safe on any stored result. */
export const describeFamily = (spec: FamilySpec): FamilyTraits => builtIn(spec) ?? customTraits(spec);

function refuseStrayOptions({ spec, options }: FamilyTraits, given: object): void {
  const stray = FAMILY_OPTIONS.find((option) => Reflect.get(given, option) !== undefined && !options.includes(option));
  if (!stray) return;
  if (stray !== 'link') throw new InputError(`--${stray} applies only to --family ${familiesTaking(stray)}.`);
  throw new InputError(
    spec.module === undefined
      ? `--link does not apply to the ${spec.name} family.`
      : `The family in ${spec.module} has its own link. Leave out --link.`,
  );
}

/** Checks a family's name and parameters, and loads its module if it has one. `given` may hold more of `FAMILY_OPTIONS`. */
export async function resolveFamily(spec: FamilySpec, given: object = spec): Promise<FamilyDescriptor> {
  const family = builtIn(spec);
  if (!family && spec.module === undefined) {
    const advice = suggestNearest(spec.name, FAMILY_NAMES) || ` The families are ${FAMILY_NAMES.join(', ')}.`;
    throw new InputError(`There is no family "${spec.name}".${advice}`);
  }
  refuseStrayOptions(family ?? customTraits(spec), given);
  if (family?.specFault) throw new InputError(family.specFault);
  return family ?? customFamily(spec);
}

export async function makeFamily({ spec, classCodes = [] }: FamilyRecipe): Promise<Family> {
  const { loss, ...family } = await resolveFamily(spec);
  return { ...family, ...loss(classCodes), shiftInvariant: family.conditional || family.riskSets };
}
