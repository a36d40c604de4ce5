import { InputError } from '../errors.js';
import { type ColumnCoding, inputsOf, isImputed } from '../model/coding.js';
import type { FieldIndex } from '../table/find-field.js';
import type { Field } from '../table/source.js';
import { type Factor, parseFormula } from './formula.js';
import type { Formula, InputColumn, Layout } from './layout.js';
import { matchNames } from './match-names.js';
import { faultAt } from './tokens.js';

export interface TermOptions {
  /** The right side of a formula. */
  terms?: string;
  reference?: readonly (readonly [column: string, level: string])[];
  missing: Layout['missing'];
  /** Names or globs of the columns, features and covariates whose missing values drop a row even so. */
  neverImputed?: readonly string[];
  /** Where the data are read for a model: its entries, whose knots, levels and means then hold. */
  modelCoding?: readonly ColumnCoding[];
  /** Long sparse covariates will be joined to the data. */
  covariates?: boolean;
}

export const formulaFault = ({ text }: Pick<Formula, 'text'>, at: number, fault: string): InputError =>
  faultAt({ flag: '--terms', text }, at, fault);

/** Finds a formula's names among the columns. With covariates, any other name is left for those. */
export function readFormula(
  text: string,
  index: FieldIndex,
  claimed: ReadonlyMap<string, string>,
  hasCovariates: boolean,
): Formula {
  const ids = new Set<string>();
  const refuse = (at: number, fault: string): never => {
    throw formulaFault({ text }, at, fault);
  };
  const terms = parseFormula(text, (name, at) => {
    const field = index.find(name);
    if (!field && hasCovariates) ids.add(name);
    else if (!field)
      refuse(
        at,
        `the data have no column "${name}".${/^[01]$/.test(name) ? ' Use --no-intercept for a model with none.' : index.hint(name)}`,
      );
    else if (claimed.has(field.name))
      refuse(at, `column "${field.name}" cannot be in a term, since ${claimed.get(field.name)} names it.`);
    else if (field.kind === 'other') refuse(at, `column "${field.name}" is nested or has a type that cannot be used.`);
    return field?.name ?? name;
  });
  for (const { name, call, at } of terms.flat())
    if (call && index.find(name)?.kind === 'text')
      refuse(at, `column "${name}" holds text, but ${call.kind} needs numbers.`);
  return { text, terms, ids: [...ids] };
}

/**
 * Of the names in a formula, those that are not features as they stand. `isListed` says whether --features adds one.
 * A spline's first column is the value itself, so that is not added again.
 */
export function hiddenNames({ terms }: Formula, isListed: (name: string) => boolean): Set<string> {
  const mains = terms.filter((term) => term.length === 1).flat();
  const namesOf = (factors: Factor[]): Set<string> => new Set(factors.map(({ name }) => name));
  const plain = namesOf(mains.filter(({ call }) => !call));
  const splines = namesOf(mains.filter(({ call }) => call?.kind === 'rcs'));
  const names = [...namesOf(terms.flat())];
  return new Set(names.filter((name) => splines.has(name) || !(plain.has(name) || isListed(name))));
}

/** The test of whether a column or covariate is imputed, among `names`. */
export function imputedAmong(
  names: readonly string[],
  { missing, neverImputed = [] }: Pick<TermOptions, 'missing' | 'neverImputed'>,
): (name: string) => boolean {
  if (missing !== 'impute') return () => false;
  // A feature such as est=Yes:log(dose) stands for its columns.
  const columnOf = (part: string): string => /^(?:log|cut|rcs)\((.+)\)[\d*?]*$/.exec(part)?.[1] ?? part.split('=')[0];
  const patterns = neverImputed.flatMap((pattern) => [pattern, columnOf(pattern), ...pattern.split(':').map(columnOf)]);
  const never = new Set(
    patterns.flatMap((pattern) => (names.includes(pattern) ? pattern : matchNames(pattern, names))),
  );
  return (name) => !never.has(name);
}

/** The columns to read: those of the formula, then those that --features lists, then any more that a model's terms need. */
export function chooseInputs(
  listed: readonly Field[],
  formula: Formula | undefined,
  index: FieldIndex,
  options: TermOptions,
): InputColumn[] {
  const fieldsOf = (coding: readonly ColumnCoding[]): Field[] =>
    inputsOf(coding).flatMap((input) => (input.kind === 'covariate' ? [] : index.require(input.column, 'the model')));
  const { modelCoding } = options;
  const factors = formula?.terms.flat() ?? [];
  const named = new Set([...factors.flatMap(({ name }) => index.find(name) ?? []), ...listed]);
  const fields = [...new Set([...named, ...fieldsOf(modelCoding?.filter(({ kind }) => kind === 'term') ?? [])])];
  const listedNames = new Set(listed.map(({ name }) => name));
  const hidden = formula && hiddenNames(formula, (name) => listedNames.has(name));
  const logged = new Set(factors.filter(({ call }) => call?.kind === 'log').map(({ name }) => name));
  for (const entry of modelCoding ?? [])
    for (const { input, transform } of entry.kind === 'term' ? entry.parts : [])
      if (transform?.kind === 'log') for (const { name } of fieldsOf([input])) logged.add(name);
  const imputes = imputedAmong(
    fields.map(({ name }) => name),
    options,
  );
  const imputedByModel = new Set(
    inputsOf(modelCoding ?? []).map(
      (input) => input.kind !== 'covariate' && isImputed(input) && index.find(input.column),
    ),
  );
  return fields.map((field) => ({
    name: field.name,
    text: field.kind === 'text',
    ...((hidden?.has(field.name) || !named.has(field)) && { hidden: true }),
    ...(logged.has(field.name) && { positive: true }),
    ...(imputes(field.name) && (!modelCoding || imputedByModel.has(field)) && { imputed: true }),
  }));
}

/** The pairs of --reference, with the data's own spelling of each column. */
export function chooseReferences(
  inputs: readonly InputColumn[],
  formula: Formula | undefined,
  index: FieldIndex,
  pairs: NonNullable<TermOptions['reference']>,
): [string, string][] {
  const cut = new Set(formula?.terms.flat().flatMap(({ name, call }) => (call?.kind === 'cut' ? name : [])));
  const references = new Map<string, string>();
  for (const [given, level] of pairs) {
    const name = cut.has(given) ? given : index.require(given, '--reference').name;
    const input = inputs.find((candidate) => candidate.name === name);
    if (!input && !cut.has(name)) throw new InputError(`--reference names "${name}", which is not among the features.`);
    if (!input?.text && !cut.has(name))
      throw new InputError(
        `--reference names "${name}", which holds numbers. To treat its values as levels, name it in --categorical.`,
      );
    if ((references.get(name) ?? level) !== level)
      throw new InputError(`--reference gives "${name}" two levels. Keep one.`);
    references.set(name, level);
  }
  return [...references];
}
