import { matchNames } from '../design/match-names.js';
import { InputError } from '../errors.js';
import { INTERCEPT } from '../kernels/column-kinds.js';
import {
  type ColumnCoding,
  featureNames,
  featuresIn,
  inputName,
  levelsOf,
  partsOf,
  termName,
} from '../model/coding.js';
import { suggestNearest } from '../system/suggest.js';
import { chooseGroups, type Group, type GroupOptions } from './groups.js';
import type { Manifest } from './manifest.js';
import type { ColumnList } from './open-block.js';
import { storedCoding } from './stored-coding.js';

/** What the solver fits: the intercept, where there is one, and then the features. All arrays are by variable. */
export interface Variables extends ColumnList {
  count: number;
  /** 1 with an intercept, otherwise 0. Feature j is variable firstFeature + j. */
  firstFeature: number;
  /** Greatest value less least. */
  spans: Float64Array;
  /** 1 where the values run from 0 to 1. */
  unitRange: Uint8Array;
  /** 0 for an unpenalised variable. */
  factors: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
  coding: ColumnCoding[];
  /** By feature. */
  names: string[];
  /** The indicators of each text column, by variable. */
  textColumns: Map<string, number[]>;
  /** The text columns, cuts, splines and products that have several features. */
  terms: Group[];
  /** Other names for variables: those of terms, and of the columns that a term of one part is made of. */
  aliases: Map<string, number[]>;
  /** With the group lasso. */
  groups?: Group[];
}

type Assignments = readonly (readonly [string, number])[];

export interface VariableOptions extends GroupOptions {
  intercept: boolean;
  /** The model has an intercept or needs none, so a column may be shifted. */
  shiftable: boolean;
  /** As glmnet does: the factors get a mean of 1. */
  rescaleFactors: boolean;
  unpenalized?: readonly string[];
  penaltyFactor?: Assignments;
  lower?: Assignments;
  upper?: Assignments;
}

/** A column further than this many spans from zero is shifted, so that it loses no digits in sums. */
const FAR_FROM_ZERO = 8;

/** The middle of a stored column's range where that is far from zero, and otherwise 0. */
export function centreOf({ ranges }: Manifest, column: number): number {
  const [least, most] = [ranges[2 * column], ranges[2 * column + 1]];
  const middle = (least + most) / 2;
  return Math.abs(middle) > FAR_FROM_ZERO * (most - least) ? middle : 0;
}

function refuseClashes(names: readonly string[], intercept: boolean): void {
  const seen = new Set(intercept ? ['(Intercept)'] : []);
  for (const name of names) {
    if (seen.has(name))
      throw new InputError(`Two terms of the model would both be named "${name}". Rename one of their columns.`);
    seen.add(name);
  }
}

/** Finds variables by a feature's name, a term's or its column's name, or a glob. */
export function variableFinder({
  names,
  firstFeature,
  aliases,
}: Variables): (pattern: string, flag: string) => number[] {
  const byName = new Map([
    ...names.map((name, feature): [string, number[]] => [name, [firstFeature + feature]]),
    ...aliases,
  ]);
  const known = [...byName.keys()];
  return (pattern, flag) => {
    const found = byName.has(pattern) ? [pattern] : matchNames(pattern, known);
    if (found.length === 0)
      throw new InputError(
        `${flag} names "${pattern}", which is not among the features.${suggestNearest(pattern, known)}`,
      );
    return found.flatMap((name) => byName.get(name) ?? []);
  };
}

function applyOptions(variables: Variables, options: VariableOptions): void {
  const { unpenalized = [], penaltyFactor = [], lower = [], upper = [] } = options;
  if (unpenalized.length + penaltyFactor.length + lower.length + upper.length === 0) return;
  const find = variableFinder(variables);
  const assign = (target: Float64Array, pairs: Assignments, flag: string): void => {
    for (const [pattern, value] of pairs) for (const variable of find(pattern, flag)) target[variable] = value;
  };
  assign(variables.factors, penaltyFactor, '--penalty-factor');
  assign(
    variables.factors,
    unpenalized.map((name) => [name, 0]),
    '--unpenalized',
  );
  assign(variables.lower, lower, '--lower');
  assign(variables.upper, upper, '--upper');
  const total = variables.factors.reduce((sum, factor) => sum + factor, 0);
  if (options.rescaleFactors && total > 0)
    variables.factors = variables.factors.map((factor) => (factor * variables.names.length) / total);
}

function listTerms({ coding, names, firstFeature, textColumns, terms, aliases }: Variables): void {
  let next = firstFeature;
  let features: Set<string> | undefined;
  for (const entry of coding) {
    const first = next;
    next += featuresIn(entry);
    if (entry.kind !== 'text' && entry.kind !== 'term') continue;
    const members = Array.from({ length: next - first }, (_, k) => first + k);
    const name = termName(entry);
    const [part, second] = partsOf(entry);
    aliases.set(name, members);
    if (members.length > 1) terms.push({ name, members: Int32Array.from(members) });
    if (!second && levelsOf(part)) textColumns.set(name, members);
    if (second || !part.transform || part.transform.kind === 'missing') continue;
    features ??= new Set(names);
    const column = inputName(part.input);
    if (!features.has(column)) aliases.set(column, [...(aliases.get(column) ?? []), ...members]);
  }
}

export function designVariables(manifest: Manifest, options: VariableOptions): Variables {
  const { coding, columns } = storedCoding(manifest);
  const names = featureNames(coding);
  refuseClashes(names, options.intercept);
  const firstFeature = Number(options.intercept);
  const count = firstFeature + columns.length;
  const variables: Variables = {
    count,
    firstFeature,
    columns: Int32Array.from(options.intercept ? [INTERCEPT, ...columns] : columns),
    centres: new Float64Array(count),
    spans: new Float64Array(count).fill(1),
    unitRange: new Uint8Array(count),
    factors: new Float64Array(count).fill(1, firstFeature),
    lower: new Float64Array(count).fill(-Infinity),
    upper: new Float64Array(count).fill(Infinity),
    coding,
    names,
    textColumns: new Map(),
    terms: [],
    aliases: new Map(),
  };
  columns.forEach((column, feature) => {
    variables.spans[firstFeature + feature] = manifest.ranges[2 * column + 1] - manifest.ranges[2 * column];
    variables.unitRange[firstFeature + feature] = Number(
      manifest.ranges[2 * column] === 0 && manifest.ranges[2 * column + 1] === 1,
    );
    if (options.shiftable) variables.centres[firstFeature + feature] = centreOf(manifest, column);
  });
  listTerms(variables);
  applyOptions(variables, options);
  const groups = options.groupTerms || options.group ? chooseGroups(variables, options, variableFinder(variables)) : [];
  if (groups.length > 0) variables.groups = groups;
  return variables;
}

/** The stored columns of some variables. */
export function columnsOf({ columns, centres }: Variables, chosen: Int32Array): ColumnList {
  const list = { columns: new Int32Array(chosen.length), centres: new Float64Array(chosen.length) };
  for (let k = 0; k < chosen.length; k++) {
    list.columns[k] = columns[chosen[k]];
    list.centres[k] = centres[chosen[k]];
  }
  return list;
}
