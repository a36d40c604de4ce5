import { InputError } from '../errors.js';
import { type ColumnCoding, featuresIn, type InputCoding, type TermCoding } from '../model/coding.js';
import type { Manifest, StoredInput } from './manifest.js';

// What a store's columns mean, as a model keeps it.

type Inputs = Pick<Manifest, 'inputs' | 'covariates' | 'means'>;

/** The levels of a text column that the rows used have, the reference first. */
function levelsUsed(
  { name, column, levels = [], reference }: StoredInput,
  isUsed: (column: number) => boolean,
): number[] {
  const used = [...levels.keys()].filter((level) => isUsed(column + level));
  if (reference === undefined) return used;
  if (!used.includes(reference))
    throw new InputError(`--reference names "${levels[reference]}", but no row used has it in column "${name}".`);
  return [reference, ...used.filter((level) => level !== reference)];
}

/** An input's entry, and the stored columns of its features. `isUsed` says whether a level's column has any row. */
export function codeInput(
  input: StoredInput,
  { means }: Inputs,
  isUsed: (column: number) => boolean,
): [InputCoding, number[]] {
  const { name, column, levels, missingLevel } = input;
  const mean = means?.get(column);
  if (!levels) return [{ kind: 'number', column: name, ...(mean !== undefined && { mean }) }, [column]];
  const used = levelsUsed(input, isUsed);
  const missing = missingLevel !== undefined && used.includes(missingLevel) && { missing: levels[missingLevel] };
  return [
    { kind: 'text', column: name, levels: used.map((level) => levels[level]), ...missing },
    used.slice(1).map((level) => column + level),
  ];
}

export function codeCovariate(place: number, { covariates, means }: Inputs): InputCoding {
  const { column, ids, textIds, labels } = covariates as NonNullable<Inputs['covariates']>;
  const [label, mean] = [labels?.[place], means?.get(column + place)];
  return {
    kind: 'covariate',
    id: ids[place],
    ...(textIds && { text: true }),
    ...(label && { label }),
    ...(mean !== undefined && { mean }),
  };
}

/** Labels are read after the store has been built. */
function withLabels({ parts }: TermCoding, labels: ReadonlyMap<string, string | undefined>): TermCoding {
  return {
    kind: 'term',
    parts: parts.map((part) => {
      const label = part.input.kind === 'covariate' && labels.get(part.input.id);
      return label ? { ...part, input: { ...part.input, label } } : part;
    }),
  };
}

/** The entries of a store's features, and the stored column of each feature. */
export function storedCoding(manifest: Manifest): { coding: ColumnCoding[]; columns: number[] } {
  const { inputs, ranges, covariates, hidden, terms = [] } = manifest;
  const coding: ColumnCoding[] = [];
  const columns: number[] = [];
  for (const input of inputs) {
    if (hidden?.has(input.column)) continue;
    const [entry, own] = codeInput(input, manifest, (column) => ranges[2 * column + 1] > 0);
    coding.push(entry);
    for (const column of own) columns.push(column);
  }
  covariates?.ids.forEach((_, place) => {
    if (hidden?.has(covariates.column + place)) return;
    coding.push(codeCovariate(place, manifest));
    columns.push(covariates.column + place);
  });
  const labels = new Map(terms.length > 0 ? covariates?.labels?.map((label, k) => [covariates.ids[k], label]) : []);
  for (const term of terms) {
    coding.push(withLabels(term.coding, labels));
    for (let k = 0, count = featuresIn(term.coding); k < count; k++) columns.push(term.column + k);
  }
  return { coding, columns };
}
