import { type ColumnCoding, featureNames, inputName, partsOf, type TermPart } from '../model/coding.js';
import type { NumberColumn } from '../table/column.js';
import { levelFinder } from './levels.js';
import { expandTerm, findMisfits } from './term-columns.js';

/** Values of some raw columns, by name: a level, or a number with NaN for a missing one. */
export type Setting = ReadonlyMap<string, string | number>;

/** The other columns that are in a product with one of these. */
export function modifiersOf(coding: readonly ColumnCoding[], names: readonly string[]): string[] {
  const together = coding.map((entry) => partsOf(entry).map(({ input }) => inputName(input)));
  const all = together.filter((own) => own.some((name) => names.includes(name))).flat();
  return [...new Set(all)].filter((name) => !names.includes(name));
}

function valuesOf(part: TermPart, rows: readonly Setting[], refuse: (fault: string) => never): NumberColumn {
  const { input, transform } = part;
  const name = inputName(input);
  const values = Float64Array.from(rows, (row) => {
    const value = row.get(name) ?? refuse(`the difference depends on "${name}", so give that a value too.`);
    if (input.kind !== 'text') return value as number;
    const level = levelFinder(input)(String(value));
    return level >= 0
      ? level
      : refuse(`column "${name}" has no level "${value}". Its levels are ${input.levels.slice(0, 20).join(', ')}.`);
  });
  const column: NumberColumn = { type: 'dense', values };
  findMisfits(part, column, (_, value) =>
    refuse(
      transform?.kind === 'log'
        ? `log(${name}) needs a value above 0.`
        : `no row used is in the band of ${name}=${value}.`,
    ),
  );
  return column;
}

/** By how much each feature of one row exceeds that of another, which is the same in every column that is not given. */
export function compareRows(
  coding: readonly ColumnCoding[],
  first: Setting,
  second: Setting,
  refuse: (fault: string) => never,
): Map<string, number> {
  const differences = new Map<string, number>();
  const differs = ({ input }: TermPart): boolean =>
    !Object.is(first.get(inputName(input)), second.get(inputName(input)));
  for (const entry of coding) {
    const parts = partsOf(entry);
    if (!parts.some(differs)) continue;
    const names = featureNames([entry]);
    const columns = parts.map((part) => valuesOf(part, [first, second], refuse));
    expandTerm({ kind: 'term', parts }, columns, 2, (feature, rows, values) => {
      const difference = values.reduce((sum, value, k) => (rows[k] === 0 ? sum + value : sum - value), 0);
      if (difference !== 0) differences.set(names[feature], difference);
    });
  }
  return differences;
}
