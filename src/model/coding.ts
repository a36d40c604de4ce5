/** Numbers and booleans: one feature with the column's name. Dates and timestamps have a `unit`. */
export interface NumberCoding {
  kind: 'number';
  column: string;
  unit?: 'days' | 'milliseconds';
  /** From `--missing impute`: what stands in for a missing value. */
  mean?: number;
}

/** Indicators named `column=level` for every level but the first. `keepsCase` is from `--level-case keep`. */
export interface TextCoding {
  kind: 'text';
  column: string;
  levels: string[];
  keepsCase?: boolean;
  /** From `--missing impute`: the one of `levels` that rows with no value have. */
  missing?: string;
}

/** One feature named by its id. With `text`, the ids of its table were kept as written, and not read as numbers. */
export interface CovariateCoding {
  kind: 'covariate';
  id: string;
  text?: boolean;
  label?: string;
  mean?: number;
}

/** How one input column, or one long sparse covariate, is read. */
export type InputCoding = NumberCoding | TextCoding | CovariateCoding;

/** Band k lies between cuts[k − 1] and cuts[k]. It holds its lower end, or with `right` its upper one. */
export interface Cuts {
  kind: 'cut';
  cuts: number[];
  right?: boolean;
}

export type Transform =
  | { kind: 'log' }
  /** 1 where the value is missing. */
  | { kind: 'missing' }
  | { kind: 'rcs'; knots: number[] }
  /** `bands` are those that the training rows had, the reference first. */
  | (Cuts & { bands: number[] });

export interface TermPart {
  input: InputCoding;
  transform?: Transform;
  /** The reference level has a column too, as the model lacks the product of the other parts. */
  allLevels?: boolean;
}

/** Every product of one column from each part. The first part changes fastest, as in R. */
export interface TermCoding {
  kind: 'term';
  parts: TermPart[];
}

/** How some input becomes consecutive features. */
export type ColumnCoding = InputCoding | TermCoding;

export const inputName = (input: InputCoding): string => (input.kind === 'covariate' ? input.id : input.column);

/** An entry as a product, which for a plain column has one part. */
export const partsOf = (entry: ColumnCoding): TermPart[] => (entry.kind === 'term' ? entry.parts : [{ input: entry }]);

/** All that the entries read. A column comes once for each entry that uses it. */
export const inputsOf = (coding: readonly ColumnCoding[]): InputCoding[] =>
  coding.flatMap((entry) => (entry.kind === 'term' ? entry.parts.map(({ input }) => input) : entry));

export const hasCovariates = (coding: readonly ColumnCoding[]): boolean =>
  inputsOf(coding).some(({ kind }) => kind === 'covariate');

export const hasTextIds = (coding: readonly ColumnCoding[]): boolean =>
  inputsOf(coding).some((input) => input.kind === 'covariate' && input.text === true);

export const isImputed = (input: InputCoding): boolean =>
  (input.kind === 'text' ? input.missing : input.mean) !== undefined;

/** The name by which a batch that has been joined gives a covariate. A column may be named like its id. */
export const covariateColumn = (id: string): string => `\0${id}`;

export function bandName({ cuts, right }: Cuts, band: number): string {
  const lower = band === 0 ? '(-Inf' : `${right ? '(' : '['}${cuts[band - 1]}`;
  return `${lower},${band === cuts.length ? 'Inf)' : `${cuts[band]}${right ? ']' : ')'}`}`;
}

/** The levels of a text or the bands of a cut, the reference first. Other parts have none. */
export function levelsOf({ input, transform }: TermPart): string[] | undefined {
  if (transform?.kind === 'cut') return transform.bands.map((band) => bandName(transform, band));
  return input.kind === 'text' ? input.levels : undefined;
}

export function partWidth(part: TermPart): number {
  const levels = levelsOf(part);
  if (levels) return Math.max(0, levels.length - (part.allLevels ? 0 : 1));
  return part.transform?.kind === 'rcs' ? part.transform.knots.length - 1 : 1;
}

export const featuresIn = (entry: ColumnCoding): number =>
  partsOf(entry).reduce((product, part) => product * partWidth(part), 1);

function partName({ input, transform }: TermPart, name: string = inputName(input)): string {
  if (!transform) return name;
  return transform.kind === 'missing' ? `${name}=missing` : `${transform.kind}(${name})`;
}

/** The name of an entry as a whole, such as `gall:est` or `rcs(age)`. */
export const termName = (entry: ColumnCoding): string =>
  partsOf(entry)
    .map((part) => partName(part))
    .join(':');

function columnNames(part: TermPart, name: string): string[] {
  const levels = levelsOf(part);
  if (levels) return levels.slice(part.allLevels ? 0 : 1).map((level) => `${name}=${level}`);
  if (part.transform?.kind !== 'rcs') return [partName(part, name)];
  return part.transform.knots.slice(1).map((_, k) => `${partName(part, name)}${k + 1}`);
}

function namesIn(entry: ColumnCoding, nameOf: (input: InputCoding) => string): string[] {
  return partsOf(entry)
    .map((part) => columnNames(part, nameOf(part.input)))
    .reduce((firsts, next) => next.flatMap((name) => firsts.map((first) => `${first}:${name}`)));
}

export const featureNames = (coding: readonly ColumnCoding[]): string[] =>
  coding.flatMap((entry) =>
    entry.kind === 'term' || entry.kind === 'text' ? namesIn(entry, inputName) : inputName(entry),
  );

const labelOf = (input: InputCoding): string | undefined => (input.kind === 'covariate' ? input.label : undefined);

/** The readable names of the features that are made of labelled covariates, by their feature names. */
export function featureLabels(coding: readonly ColumnCoding[]): Map<string, string> {
  const labels = new Map<string, string>();
  for (const entry of coding) {
    if (!partsOf(entry).some(({ input }) => labelOf(input))) continue;
    const readable = namesIn(entry, (input) => labelOf(input) ?? inputName(input));
    for (const [k, name] of namesIn(entry, inputName).entries()) labels.set(name, readable[k]);
  }
  return labels;
}
