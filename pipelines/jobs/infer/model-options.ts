import { hasCovariates, inputsOf } from '../../../src/model/coding.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import type { InferOptions } from './options.js';

const INHERITED = [
  'where',
  'terms',
  'reference',
  'missing',
  'levelCase',
  'intercept',
  'standardize',
  'standardizeFlags',
  'unpenalized',
];
const PENALTY = ['penaltyFactor', 'lower', 'upper', 'groupTerms', 'group'];

const picked = ({ options }: FittedPath, names: readonly string[]): Record<string, unknown> =>
  Object.fromEntries(names.map((name) => [name, options[name]]));

const columnsOf = ({ coding }: FittedPath, kind: 'text' | 'number'): string[] => [
  ...new Set(inputsOf(coding).flatMap((input) => (input.kind === kind ? input.column : []))),
];

/** All the model's columns and not only the selected ones, so that the same rows have missing values and are dropped. */
function columnOptions({ coding, options, roles }: FittedPath, given: InferOptions): Record<string, unknown> {
  const columns = coding.flatMap((entry) => ('column' in entry ? entry.column : []));
  if (!hasCovariates(coding)) return { features: columns.filter((name) => name !== given.cluster) };
  // Covariates are too many to list, so they are chosen as they were before.
  const excluded = (options.exclude ?? []) as string[];
  return { features: options.features, exclude: roles.fold === undefined ? excluded : [...excluded, roles.fold] };
}

/** The options that a model stands for: its roles, family, columns and penalty. Those that are given come first. */
export function withModelOptions(path: FittedPath, given: InferOptions): object {
  const { fold, cluster, time, start, ...roles } = path.roles;
  const { name, module, ...parameters } = path.family;
  const family = module ?? name;
  const isSameFamily = (given.family ?? family) === family;
  const inherited = {
    ...roles,
    ...(isSameFamily && { family, time, start, ...picked(path, ['case', ...Object.keys(parameters)]) }),
    ...picked(path, given.keepPenalty ? [...INHERITED, ...PENALTY] : INHERITED),
    ...(given.features === undefined && columnOptions(path, given)),
    ...(given.features === undefined && { categorical: columnsOf(path, 'text'), numeric: columnsOf(path, 'number') }),
    alpha: path.alpha,
  };
  const isSet = ([, value]: [string, unknown]): boolean => value !== undefined;
  const isFilled = ([, value]: [string, unknown]): boolean => !Array.isArray(value) || value.length > 0;
  return Object.fromEntries([...Object.entries(inherited).filter(isFilled), ...Object.entries(given)].filter(isSet));
}
