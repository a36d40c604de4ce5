/** How one input column, or one long sparse covariate, becomes features. */
export type ColumnCoding =
  /** Numbers and booleans: one feature with the column's name. Dates and timestamps have a `unit`. */
  | { kind: 'number'; column: string; unit?: 'days' | 'milliseconds' }
  /** Indicators named `column=level` for every level but the first. `keepsCase` is from `--level-case keep`. */
  | { kind: 'text'; column: string; levels: string[]; keepsCase?: boolean }
  /** One feature named by its id. With `text`, the ids of its table were kept as written, and not read as numbers. */
  | { kind: 'covariate'; id: string; text?: boolean; label?: string };

export const hasTextIds = (coding: readonly ColumnCoding[]): boolean =>
  coding.some((entry) => entry.kind === 'covariate' && entry.text === true);

/** The name by which a batch that has been joined gives a covariate. A column may be named like its id. */
export const covariateColumn = (id: string): string => `\0${id}`;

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
