import { InputError } from '../errors.js';
import { someOf } from '../system/some-of.js';
import type { FieldIndex } from '../table/find-field.js';
import type { Field } from '../table/source.js';
import type { IdPattern, Layout } from './layout.js';
import { isGlob, matchNames } from './match-names.js';

/** Whether a name or glob could stand for covariates. */
export const isIdPattern = (pattern: string): boolean => /^-?[\d*?]+$/.test(pattern);

/** OHDSI's tables are in camelCase in R, and in snake_case in a database. */
export function findOhdsiField(index: FieldIndex, name: string, table: string): Field {
  const field =
    index.find(name) ??
    ['_', ' ', '.', '-'].map((mark) => index.find(name.replace(/[A-Z]/g, `${mark}$&`))).find(Boolean);
  if (field && field.kind !== 'other') return field;
  if (field) throw new InputError(`Column "${field.name}" of ${table} is nested or has a type that cannot be used.`);
  const names = index.fields.map((known) => known.name);
  throw new InputError(
    `There is no column "${name}" in ${table}, and covariates need it. The columns are ${names.slice(0, 12).join(', ')}${names.length > 12 ? ', …' : ''}.`,
  );
}

/** The ids that are features, in the order given. Where --features names no covariate, all of them are. */
export function chooseCovariates(
  ids: BigInt64Array,
  { features, exclude }: NonNullable<Layout['covariates']>,
  warnings: string[],
): BigInt64Array {
  if (features.length + exclude.length === 0) return ids;
  const names = Array.from(ids, String);
  const known = new Set(names);
  const absent: string[] = [];
  const expand = ({ pattern, matchesColumn }: IdPattern, flag: string): string[] => {
    const found = isGlob(pattern) ? matchNames(pattern, names) : known.has(pattern) ? [pattern] : [];
    if (found.length > 0 || matchesColumn) return found;
    if (flag === '--features')
      throw new InputError(`No column or covariate matches "${pattern}", which ${flag} names.`);
    // A standing list of ids to leave out will name some that a study lacks.
    absent.push(pattern);
    return [];
  };
  const wanted = new Set(features.flatMap((pattern) => expand(pattern, '--features')));
  const unwanted = new Set(exclude.flatMap((pattern) => expand(pattern, '--exclude')));
  if (absent.length > 0) warnings.push(`No column or covariate matches ${someOf(absent)}, which --exclude names.`);
  return ids.filter((_, k) => (wanted.size === 0 || wanted.has(names[k])) && !unwanted.has(names[k]));
}
