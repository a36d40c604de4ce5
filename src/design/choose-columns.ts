import { InputError } from '../errors.js';
import type { FamilySpec, OutcomeType, Roles, SetRule } from '../model/fitted.js';
import { someOf } from '../system/some-of.js';
import { FieldIndex } from '../table/find-field.js';
import type { Field } from '../table/source.js';
import { findOhdsiField, isNumberPattern } from './choose-covariates.js';
import { chooseInputs, chooseReferences, readFormula, type TermOptions } from './choose-terms.js';
import { type IdPattern, type Layout, MAX_FEATURES } from './layout.js';
import { isGlob, matchNames } from './match-names.js';

export interface ColumnOptions extends TermOptions {
  /** As the user spelled them. */
  roles: Roles;
  features?: readonly string[];
  /** Names or globs of further features. One that matches no free column is passed over. */
  addedFeatures?: readonly string[];
  exclude?: readonly string[];
  /** Columns whose quoted numbers are numbers. */
  numeric?: readonly string[];
  /** The parts of the family's descriptor that decide how rows are read. */
  family: { spec: FamilySpec; outcome: OutcomeType; riskSets: boolean; setRule?: SetRule };
  caseValue?: string;
  rowNumbers?: boolean;
  readingVersion?: number;
}

const SINGLE_ROLES = {
  outcome: '--outcome',
  weights: '--weights',
  offset: '--offset',
  time: '--time',
  start: '--start',
  fold: '--fold-column',
  cluster: '--cluster',
} as const;
const NUMERIC_ROLES: readonly string[] = ['weights', 'offset', 'time', 'start'];

/** The roles with the data's own spelling, and the flag that claims each of their columns. */
function findRoles(index: FieldIndex, given: Roles): { roles: Roles; claimed: Map<string, string> } {
  const claimed = new Map<string, string>();
  const claim = (name: string, flag: string): Field => {
    const field = index.require(name, flag);
    if (field.kind === 'other')
      throw new InputError(`Column "${field.name}", which ${flag} names, is nested or has a type that cannot be used.`);
    claimed.set(field.name, flag);
    return field;
  };
  const roles: Roles = {
    set: [...new Set(given.set.map((name) => claim(name, '--set').name))],
    outcome: given.outcome,
  };
  for (const [role, flag] of Object.entries(SINGLE_ROLES) as [keyof typeof SINGLE_ROLES, string][]) {
    const name = given[role];
    if (name === undefined) continue;
    const field = claim(name, flag);
    if (NUMERIC_ROLES.includes(role) && field.kind === 'text')
      throw new InputError(
        `Column "${field.name}" holds text, but ${flag} needs numbers. Write numbers with no quotes, and dates as 2024-01-31: 01/02/2024 is text unless some row tells the day from the month.`,
      );
    roles[role] = field.name;
  }
  const clocks = [roles.start, roles.time].map((name) => name && index.require(name, '--time').kind);
  if (roles.start && clocks[0] !== clocks[1] && clocks.some((kind) => kind === 'date' || kind === 'timestamp'))
    throw new InputError(
      `--start names the ${clocks[0]} column "${roles.start}", but --time the ${clocks[1]} column "${roles.time}". Give them one type.`,
    );
  if (roles.set.includes(roles.outcome))
    throw new InputError(`Column "${roles.outcome}" cannot be both --set and --outcome.`);
  return { roles, claimed };
}

/** Quoted numbers that look like the levels of a factor are text, unless they are named as numbers or have a role. */
function withQuotedLevels(fields: readonly Field[], { roles, numeric = [] }: ColumnOptions): readonly Field[] {
  if (numeric.length === 0 && !fields.some(({ quoted }) => quoted)) return fields;
  const index = new FieldIndex(fields);
  const named = new Set(numeric.map((name) => index.require(name, '--numeric')));
  const withRole = new Set(
    [roles.outcome, roles.weights, roles.offset, roles.time, roles.start].map((name) => name && index.find(name)),
  );
  return fields.map((field): Field => {
    const { quoted, ...rest } = field;
    if (!quoted) return field;
    if (named.has(field) || withRole.has(field)) return field.kind === 'text' ? { ...rest, kind: 'number' } : rest;
    return quoted === 'levels' ? { ...field, kind: 'text' } : field;
  });
}

function quoteWarnings(features: readonly Field[]): string[] {
  const namesOf = (sort: Field['quoted']): string[] =>
    features.flatMap(({ name, quoted }) => (quoted === sort ? name : []));
  const [levels, values] = [namesOf('levels'), namesOf('values')];
  const warnings: string[] = [];
  if (levels.length > 0)
    warnings.push(
      `Used as categories, since their numbers are in quotes: ${someOf(levels)}. For one slope each, name them in --numeric.`,
    );
  if (values.length > 0)
    warnings.push(
      `Used as numbers, though in quotes: ${someOf(values)}. Name them in --categorical if they are codes, or in --numeric.`,
    );
  return warnings;
}

const isNamedLikeId = ({ name, kind }: Field): boolean =>
  kind !== 'other' && kind !== 'boolean' && /(?:^|[\s._-])(?:id|Id|ID)$|[a-z]I[dD]$/.test(name.trim());

/** The file says so, or the name is what pandas and readr give a column that had none. */
const isRowIndex = ({ name, rowIndex }: Field): boolean =>
  rowIndex === true || /^(?:Unnamed: \d+(?:\.\d+)?|\.{3}\d+|__index_level_\d+__)$/.test(name.trim());

/** It only links rows to their covariates, and may have been numbered by outcome. */
export const isRowId = ({ name }: Pick<Field, 'name'>): boolean => /^row_?id$/i.test(name.trim());

/** `match` always marks its rowId, so a table of its shape without that mark has lost the others too. */
function hasLostMarks({ fields }: FieldIndex, { set, outcome }: Roles): boolean {
  const first = fields.findIndex(({ name }) => name === 'rowId');
  if (first < 0 || fields[first].notFeature || set.join() !== 'set' || outcome !== 'case') return false;
  return fields[first + 1]?.name === 'set' && fields[first + 2]?.name === 'case';
}

function findFeatures(
  index: FieldIndex,
  claimed: Map<string, string>,
  options: ColumnOptions,
  warnings: string[],
): Field[] {
  const free = index.fields.filter(({ name }) => !claimed.has(name)).map(({ name }) => name);
  const expand = (pattern: string, flag: string): string[] => {
    if (options.covariates && !index.find(pattern)) return matchNames(pattern, free);
    if (index.find(pattern) || !isGlob(pattern)) return [index.require(pattern, flag).name];
    const found = matchNames(pattern, free);
    if (found.length === 0 && flag === '--features')
      throw new InputError(`No column matches "${pattern}", which --features names.`);
    if (found.length === 0) warnings.push(`No feature matches "${pattern}", which --exclude names.`);
    return found;
  };
  const wanted = new Set(options.features?.flatMap((pattern) => expand(pattern, '--features')) ?? free);
  for (const pattern of options.addedFeatures ?? []) for (const name of matchNames(pattern, free)) wanted.add(name);
  for (const pattern of options.exclude ?? []) for (const name of expand(pattern, '--exclude')) wanted.delete(name);
  const byName = new Set(options.features?.map((pattern) => index.find(pattern)));
  const leaveOut = (what: string | undefined, fits: (field: Field) => unknown): void => {
    const left = index.fields.filter((field) => fits(field) && !byName.has(field) && wanted.delete(field.name));
    if (what && left.length > 0)
      warnings.push(
        `Left out as ${what}: ${someOf(left.map(({ name }) => name))}. To use such a column, name it in --features.`,
      );
  };
  // Every study from match has a marked rowId, which is no news.
  leaveOut(undefined, (field) => field.notFeature && isRowId(field));
  leaveOut('marked by match, for giving the case away or being an id', ({ notFeature }) => notFeature);
  leaveOut('an index of the rows', (field) => isRowId(field) || (isRowIndex(field) && !options.features));
  leaveOut('intervals, binary values or repeats of a column', ({ onRequest }) => onRequest && !options.features);
  const fields = [...wanted].map((name) => index.require(name, '--features'));
  const taken = fields.find(({ name }) => claimed.has(name));
  if (taken)
    throw new InputError(`Column "${taken.name}" cannot be a feature, since ${claimed.get(taken.name)} names it.`);

  const unusable = fields.filter(({ kind }) => kind === 'other').map(({ name }) => name);
  const named = unusable.find((name) => options.features?.includes(name));
  if (named)
    throw new InputError(
      `Column "${named}" is nested or has a type that cannot be a feature. Leave it out of --features.`,
    );
  if (unusable.length > 0) warnings.push(`Left out columns that are nested or of no usable type: ${someOf(unusable)}.`);
  const coded = fields.filter(({ kind, categories }) => categories && (kind === 'integer' || kind === 'number'));
  if (coded.length > 0)
    warnings.push(
      `Used as numbers, though stored as categories: ${someOf(coded.map(({ name }) => name))}. For a coefficient per level, name them in --categorical.`,
    );
  const ids = fields.filter((field) => isNamedLikeId(field) && !options.features).map(({ name }) => name);
  if (ids.length > 0)
    warnings.push(
      `Used as features, though named like ids: ${someOf(ids)}. Leave ids out with --exclude, or list the features in --features.`,
    );
  return fields.filter(({ kind }) => kind !== 'other');
}

function planJoin(index: FieldIndex, claimed: Map<string, string>, options: ColumnOptions): Layout['covariates'] {
  const rowId = findOhdsiField(index, 'rowId', 'the data').name;
  if (!claimed.has(rowId)) claimed.set(rowId, '--covariates');
  const free = index.fields.map(({ name }) => name).filter((name) => !claimed.has(name));
  // A column's very name stands for that column alone, so --exclude can settle a clash with a covariate.
  const idPatterns = (patterns: readonly string[] = []): IdPattern[] =>
    patterns
      .filter((pattern) => isNumberPattern(pattern) || index.find(pattern)?.name !== pattern)
      .map((pattern) => ({
        pattern,
        matchesColumn: index.find(pattern) !== undefined || matchNames(pattern, free).length > 0,
      }));
  return {
    rowId,
    features: idPatterns(options.features),
    exclude: idPatterns(options.exclude),
    neverImputed: options.neverImputed,
  };
}

/** Decides from a source's fields what will be read. */
export function chooseColumns(fields: readonly Field[], options: ColumnOptions, warnings: string[]): Layout {
  const index = new FieldIndex(withQuotedLevels(fields, options));
  const { roles, claimed } = findRoles(index, options.roles);
  const covariates = options.covariates ? planJoin(index, claimed, options) : undefined;
  const formula = options.terms === undefined ? undefined : readFormula(options.terms, index, claimed, !!covariates);
  const listed = findFeatures(
    index,
    claimed,
    formula ? { ...options, features: options.features ?? [] } : options,
    warnings,
  );
  if (listed.length > 0 && !options.features && hasLostMarks(index, roles))
    warnings.push(
      "If these data are a copy of match's sets.parquet, they have lost its marks on columns that give the case away. Leave out with --exclude any that match marked.",
    );
  const features = chooseInputs(listed, formula, index, options);
  warnings.push(...quoteWarnings(features.flatMap(({ name }) => index.find(name) ?? [])));
  if (features.length === 0 && !covariates)
    throw new InputError('No column is left to be a feature. Check --features and --exclude.');
  if (features.length > MAX_FEATURES)
    throw new InputError(
      `There are ${features.length} feature columns, and the limit is ${MAX_FEATURES}. Use --features or --exclude.`,
    );
  const { caseValue, missing } = options;
  const { spec: family, outcome: type, riskSets, setRule } = options.family;
  const text = index.require(roles.outcome, '--outcome').kind === 'text';
  if (text && type === 'number' && caseValue === undefined) {
    throw new InputError(
      `Column "${roles.outcome}" holds text, but the ${family.name} family needs numbers as its outcome.`,
    );
  }
  const unit = roles.set.length > 0 && !riskSets ? 'set' : 'row';
  return {
    roles,
    family,
    outcome: { type, text, caseValue },
    unit,
    setRule,
    rowNumbers: unit === 'row' || options.rowNumbers === true,
    inputs: features,
    formula,
    references: options.reference && chooseReferences(features, formula, index, options.reference),
    covariates,
    missing,
    readingVersion: options.readingVersion,
  };
}
