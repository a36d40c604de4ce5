import { InputError } from '../errors.js';
import { someOf } from '../system/some-of.js';
import { suggestNearest } from '../system/suggest.js';
import { type FieldIndex, loosely } from '../table/find-field.js';
import type { Field } from '../table/source.js';
import { formulaFault } from './choose-terms.js';
import type { IdPattern, Layout } from './layout.js';
import { isGlob, matchNames } from './match-names.js';

/** Whether a name or glob could stand for whole numbers. */
export const isNumberPattern = (pattern: string): boolean => /^-?[\d*?]+$/.test(pattern);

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

/** Finds ids by an id, by one in another letter case where only one fits, or by a glob. */
function idFinder(ids: readonly string[]): (pattern: string) => string[] {
  const known = new Set(ids);
  const alike = new Map<string, string[]>();
  for (const id of ids) alike.set(loosely(id), alike.has(loosely(id)) ? [] : [id]);
  return (pattern) => {
    if (known.has(pattern)) return [pattern];
    return isGlob(pattern) ? matchNames(pattern, ids) : (alike.get(loosely(pattern)) ?? []);
  };
}

function selectIds(
  ids: string[],
  textIds: boolean,
  { covariates, inputs, formula }: Layout,
  warnings: string[],
): string[] {
  const { features = [], exclude = [] } = covariates ?? {};
  const inTerms = new Set(formula?.ids);
  if (features.length + exclude.length + inTerms.size === 0) return ids;
  const find = idFinder(ids);
  // New data for a model may lack one of its covariates.
  for (const { name, at } of formula && covariates?.textIds === undefined ? formula.terms.flat() : []) {
    if (!formula || !inTerms.has(name) || find(name)[0] === name) continue;
    const known = inputs.map((input) => input.name).concat(ids);
    throw formulaFault(formula, at, `there is no column or covariate "${name}".${suggestNearest(name, known)}`);
  }
  const absent: string[] = [];
  const expand = ({ pattern, matchesColumn }: IdPattern, flag: string): string[] => {
    const found = find(pattern);
    if (found.length > 0 || matchesColumn) return found;
    // A standing list of ids to leave out will name some that a study lacks.
    if (flag === '--exclude' && (textIds || isGlob(pattern) || isNumberPattern(pattern))) {
      absent.push(pattern);
      return [];
    }
    const known = inputs.map(({ name }) => name).concat(textIds ? ids : []);
    throw new InputError(
      `No column or covariate matches "${pattern}", which ${flag} names.${suggestNearest(pattern, known)}`,
    );
  };
  const wanted = new Set(features.flatMap((pattern) => expand(pattern, '--features')));
  const unwanted = new Set(exclude.flatMap((pattern) => expand(pattern, '--exclude')));
  if (absent.length > 0) warnings.push(`No column or covariate matches ${someOf(absent)}, which --exclude names.`);
  return ids.filter(
    (id) => inTerms.has(id) || ((wanted.size + inTerms.size === 0 || wanted.has(id)) && !unwanted.has(id)),
  );
}

/** The ids that are features, in the order given. Where neither --features nor --terms names one, all of them are. */
export function chooseCovariates(ids: string[], textIds: boolean, layout: Layout, warnings: string[]): string[] {
  const chosen = selectIds(ids, textIds, layout, warnings);
  // New data for a model may hold any other covariates, and none of those becomes a feature.
  const columns = new Set(layout.covariates?.textIds === undefined ? layout.inputs.map(({ name }) => name) : []);
  const clash = columns.size > 0 ? chosen.find((id) => columns.has(id)) : undefined;
  if (clash !== undefined)
    throw new InputError(
      `A column and a covariate are both named "${clash}". Rename one, or leave the column out with --exclude.`,
    );
  return chosen;
}
