import { levelFinder } from '../design/levels.js';
import { InputError } from '../errors.js';
import { INTERCEPT } from '../kernels/column-kinds.js';
import { type ColumnCoding, featuresIn } from '../model/coding.js';
import type { Coefficients, FittedPath } from '../model/fitted.js';
import type { Points } from '../passes/block-work.js';
import type { Manifest } from '../store/manifest.js';
import { FieldIndex } from '../table/find-field.js';

// A fitted model, applied to the store of other data.

/** The entries of the coding on which any of these fits depends, each with its first feature. */
export function codingUsed({ coding, classes }: FittedPath, fits: readonly Coefficients[]): [ColumnCoding, number][] {
  const used = new Set<number>();
  for (const { indices } of fits) for (const index of indices) used.add(Math.floor(index / (classes?.length ?? 1)));
  let next = 0;
  return coding.flatMap((entry): [ColumnCoding, number][] => {
    const first = next;
    next += featuresIn(entry);
    for (let feature = first; feature < next; feature++) if (used.has(feature)) return [[entry, first]];
    return [];
  });
}

/** Pairs of a stored column and the model's feature that it holds. A level or covariate that the data lack has none. */
export function matchColumns(
  { inputs, covariates, terms = [], ranges }: Manifest,
  used: readonly [ColumnCoding, number][],
): [number, number][] {
  const index = new FieldIndex(inputs.map((input) => ({ name: input.name, kind: 'other' })));
  const byName = new Map(inputs.map((input) => [input.name, input]));
  const byId = new Map(Array.from(covariates?.ids ?? [], (id, k) => [id, (covariates?.column ?? 0) + k]));
  const termColumns = new Map(terms.map(({ coding, column }) => [JSON.stringify(coding), column]));
  const pairs = used.flatMap(([entry, first]): [number, number][] => {
    if (entry.kind === 'term') {
      const column = termColumns.get(JSON.stringify(entry)) as number;
      return Array.from({ length: featuresIn(entry) }, (_, k) => [column + k, first + k]);
    }
    if (entry.kind === 'covariate') return byId.has(entry.id) ? [[byId.get(entry.id) as number, first]] : [];
    const { name, column, levels, missingLevel } = byName.get(
      index.require(entry.column, 'the model').name,
    ) as Manifest['inputs'][0];
    if (entry.kind === 'number') {
      if (levels) throw new InputError(`Column "${name}" holds text, but the model needs numbers.`);
      return [[column, first]];
    }
    const levelOf = levelFinder(entry);
    return (levels ?? []).flatMap((stored, k): [number, number][] => {
      const level = k === missingLevel ? (entry.missing as string) : stored;
      if (!(ranges[2 * (column + k) + 1] > 0)) return [];
      if (levelOf(level) < 0)
        throw new InputError(
          `Column "${name}" has the level "${level.slice(0, 80)}", which the model never saw. Leave those rows out with --where.`,
        );
      return levelOf(level) > 0 ? [[column + k, first + levelOf(level) - 1]] : [];
    });
  });
  return pairs.sort(([a], [b]) => a - b);
}

/** The fits as the points of a pass, with no centres. */
export function storedPoints(
  pairs: readonly [number, number][],
  fits: readonly Coefficients[],
  predictors: number,
): Points {
  const intercept = Number(fits[0].intercepts.length > 0);
  const columns = Int32Array.from([...(intercept ? [INTERCEPT] : []), ...pairs.map(([column]) => column)]);
  const places = new Map<number, number[]>();
  for (const [k, [, feature]] of pairs.entries()) places.set(feature, [...(places.get(feature) ?? []), intercept + k]);
  const width = fits.length * predictors;
  const coefficients = new Float64Array(columns.length * width);
  fits.forEach(({ indices, values, intercepts }, point) => {
    if (intercept) coefficients.set(intercepts, point * predictors);
    indices.forEach((index, k) => {
      for (const place of places.get(Math.floor(index / predictors)) ?? [])
        coefficients[place * width + point * predictors + (index % predictors)] = values[k];
    });
  });
  return { columns, centres: new Float64Array(columns.length), coefficients, points: fits.length };
}

/** For each of the model's classes, its code in the store; one that the data lack gets a code that no row has. */
export function classCodesIn({ labels: { outcome }, layout }: Manifest, classes: readonly string[]): number[] {
  const { names = [], used = [] } = outcome ?? {};
  const classOf = levelFinder({ levels: classes });
  const codes = classes.map((_, k) => names.length + k);
  for (const code of used) {
    const k = classOf(names[code]);
    if (k < 0 || codes[k] < names.length)
      throw new InputError(
        `Column "${layout.roles.outcome}" has the class "${names[code].slice(0, 80)}", which the model never saw. Correct it, or leave those rows out with --where.`,
      );
    codes[k] = code;
  }
  return codes;
}
