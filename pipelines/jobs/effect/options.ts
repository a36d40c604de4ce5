import { matchNames } from '../../../src/design/match-names.js';
import { InputError } from '../../../src/errors.js';
import { loosely } from '../../../src/table/find-field.js';
import {
  type DataSettings,
  dataOptions,
  fitOptions,
  levelOption,
  negativeControlsOption,
} from '../../runtime/options/fit-options.js';
import { names, toggle } from '../../runtime/options/option-kinds.js';
import { type Checked, checkOptions, type Given, optional, required } from '../../runtime/options/options.js';
import { chooseFamilyWith } from '../../runtime/study/choose-family.js';

export const effectOptions = {
  ...dataOptions,
  out: fitOptions.out,
  exposure: required(names, 'the features whose effects are wanted: columns, levels such as drug=B, or covariate ids'),
  unpenalized: optional(names, 'features that are always adjusted for'),
  negativeControls: negativeControlsOption,
  level: levelOption,
  dispersion: optional(toggle, "for counts: allow for overdispersion, by Pearson's dispersion"),
};

export type EffectOptions = Given<typeof effectOptions>;
export type EffectSettings = Checked<typeof effectOptions> & Pick<DataSettings, 'neverImputed' | 'addedFeatures'>;

function refuseRoles({ exposure, negativeControls, outcome, set, weights, offset }: EffectSettings): void {
  const roles: [string | undefined, string][] = [
    [outcome, 'is also the outcome'],
    [weights, 'is also the column of weights'],
    [offset, 'is also the offset'],
    ...(set ?? []).map((name): [string, string] => [name, 'names the sets, so it is constant within every set']),
  ];
  for (const [flag, given = []] of [
    ['--exposure', exposure],
    ['--negative-controls', negativeControls],
  ] as const)
    for (const name of given) {
      const role = roles.find(([column]) => column !== undefined && loosely(column) === loosely(name));
      if (role) throw new InputError(`${flag} names "${name}", which ${role[1]}.`);
    }
}

/** Each is left out where it would change nothing, so that a pipeline's other steps can share the store. */
function readingOf({
  exposure,
  negativeControls = [],
  features,
  terms,
  missing,
}: EffectSettings): Partial<EffectSettings> {
  const named = [...exposure, ...negativeControls];
  const columns = named.filter((name) => !name.includes(':')).map((name) => name.split('=')[0]);
  const isListed = (column: string): boolean =>
    features?.some((pattern) => matchNames(pattern, [column]).length > 0) ||
    (terms ?? '').split(/[\s+:*(),`]+/).includes(column);
  const unlisted = features || terms !== undefined ? columns.filter((column) => !isListed(column)) : [];
  return {
    ...(missing === 'impute' && { neverImputed: named }),
    ...(unlisted.length > 0 && { addedFeatures: unlisted }),
  };
}

export async function checkEffectOptions(options: unknown): Promise<EffectSettings> {
  const settings = checkOptions(effectOptions, options);
  const family = await chooseFamilyWith('doubleSelection', settings, {
    job: 'effect',
    instead: 'infer --keep-penalty gives an interval that ignores the selection',
  });
  if (settings.dispersion && family.dispersion === 'fixed')
    throw new InputError(`--dispersion does not apply to the ${settings.family} family.`);
  refuseRoles(settings);
  return { ...settings, ...readingOf(settings) };
}
