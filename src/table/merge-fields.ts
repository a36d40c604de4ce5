import type { Field, FieldKind } from './source.js';

/** What a file may state of a column besides its kind. */
export type Traits = Omit<Field, 'name' | 'kind'>;

const NUMERIC_KINDS: readonly FieldKind[] = ['boolean', 'integer', 'number'];

/** The kind of a column that has these kinds in two files. Undefined where they cannot be one column. */
export function commonKind(a: FieldKind, b: FieldKind): FieldKind | undefined {
  if (a === b) return a;
  if (a === 'other' || b === 'other') return 'other';
  // Such a key reads well. As a predictor it is refused in the file that has text, and never turns into categories.
  if (a === 'text' || b === 'text') return a === 'text' ? b : a;
  const ranks = [NUMERIC_KINDS.indexOf(a), NUMERIC_KINDS.indexOf(b)];
  return ranks.includes(-1) ? undefined : NUMERIC_KINDS[Math.max(...ranks)];
}

/** A column has a trait if any of its files gives it that. */
export function mergeTraits(into: Traits, traits: Traits): void {
  const { rowIndex, categories, quoted, onRequest, notFeature, utc, nanoseconds } = traits;
  if (rowIndex) into.rowIndex = true;
  if (categories) into.categories = true;
  if (quoted) into.quoted = quoted;
  if (onRequest) into.onRequest = true;
  if (notFeature) into.notFeature = true;
  if (nanoseconds) into.nanoseconds = true;
  if (utc !== undefined) into.utc ||= utc;
}
