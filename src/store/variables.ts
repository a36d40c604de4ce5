import { matchNames } from '../design/match-names.js';
import { InputError } from '../errors.js';
import { INTERCEPT } from '../kernels/column-kinds.js';
import { type ColumnCoding, featureNames } from '../model/coding.js';
import { suggestNearest } from '../system/suggest.js';
import type { Manifest } from './manifest.js';
import type { ColumnList } from './open-block.js';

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
}

type Assignments = readonly (readonly [string, number])[];

export interface VariableOptions {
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

function codeInputs({ inputs, ranges, covariates }: Manifest): { coding: ColumnCoding[]; columns: number[] } {
  const columns: number[] = [];
  const coding = inputs.map(({ name, column, levels }): ColumnCoding => {
    if (!levels) {
      columns.push(column);
      return { kind: 'number', column: name };
    }
    const used = [...levels.keys()].filter((level) => ranges[2 * (column + level) + 1] > 0);
    for (const level of used.slice(1)) columns.push(column + level);
    return { kind: 'text', column: name, levels: used.map((level) => levels[level]) };
  });
  covariates?.ids.forEach((id, k) => {
    const label = covariates.labels?.[k];
    columns.push(covariates.column + k);
    coding.push({ kind: 'covariate', id, ...(covariates.textIds && { text: true }), ...(label && { label }) });
  });
  return { coding, columns };
}

function refuseClashes(names: readonly string[], intercept: boolean): void {
  const seen = new Set(intercept ? ['(Intercept)'] : []);
  for (const name of names) {
    if (seen.has(name))
      throw new InputError(`Two terms of the model would both be named "${name}". Rename one of their columns.`);
    seen.add(name);
  }
}

/** Finds variables by a feature's name, a text column's name or a glob. */
export function variableFinder({
  names,
  firstFeature,
  textColumns,
}: Variables): (pattern: string, flag: string) => number[] {
  const byName = new Map([
    ...names.map((name, feature): [string, number[]] => [name, [firstFeature + feature]]),
    ...textColumns,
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

export function designVariables(manifest: Manifest, options: VariableOptions): Variables {
  const { coding, columns } = codeInputs(manifest);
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
  };
  columns.forEach((column, feature) => {
    variables.spans[firstFeature + feature] = manifest.ranges[2 * column + 1] - manifest.ranges[2 * column];
    variables.unitRange[firstFeature + feature] = Number(
      manifest.ranges[2 * column] === 0 && manifest.ranges[2 * column + 1] === 1,
    );
    if (options.shiftable) variables.centres[firstFeature + feature] = centreOf(manifest, column);
  });
  let next = firstFeature;
  for (const entry of coding) {
    if (entry.kind === 'text')
      variables.textColumns.set(
        entry.column,
        entry.levels.slice(1).map(() => next++),
      );
    else next++;
  }
  applyOptions(variables, options);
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
