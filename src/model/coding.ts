/** How one input column, or one long sparse covariate, becomes features. */
export type ColumnCoding =
  /** Numbers and booleans: one feature with the column's name. Dates and timestamps have a `unit`. */
  | { kind: 'number'; column: string; unit?: 'days' | 'milliseconds' }
  /** Indicators named `column=level` for every level but the first. `keepsCase` is from `--level-case keep`. */
  | { kind: 'text'; column: string; levels: string[]; keepsCase?: boolean }
  /** One feature named by its id in decimal. */
  | { kind: 'covariate'; id: string; label?: string };

export function featureNames(coding: readonly ColumnCoding[]): string[] {
  return coding.flatMap((entry) => {
    if (entry.kind === 'covariate') return entry.id;
    if (entry.kind === 'number') return entry.column;
    return entry.levels.slice(1).map((level) => `${entry.column}=${level}`);
  });
}

/** Each covariate's readable name, by its feature name. */
export function featureLabels(coding: readonly ColumnCoding[]): Map<string, string> {
  return new Map(
    coding.flatMap((entry) => (entry.kind === 'covariate' && entry.label ? [[entry.id, entry.label]] : [])),
  );
}
