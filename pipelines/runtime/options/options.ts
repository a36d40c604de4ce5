import * as z from 'zod/mini';
import type { Data } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import type { Progress } from '../../../src/progress.js';
import { suggestNearest } from '../../../src/system/suggest.js';
import { byteSize, choice, integer, type Kind, locations, names, programValue, text } from './option-kinds.js';

// An option is declared once, here or beside its job. Its check, its flag, its field in a pipeline, its help and the
// comment that an editor shows all come from that.

/** A job's options by name, each made by `required`, `optional` or `withDefault`. */
export type OptionTable = Record<string, z.ZodMiniType>;
/** What a caller passes. */
export type Given<Table extends OptionTable> = z.input<z.ZodMiniObject<Table, z.core.$strict>>;
/** What `checkOptions` returns: lists split, numbers parsed and defaults filled in. */
export type Checked<Table extends OptionTable> = z.output<z.ZodMiniObject<Table, z.core.$strict>>;

export interface Declaration extends Omit<Kind<unknown>, 'schema'> {
  help: string;
  /** Only a program can give it: it is no flag, and no field of a pipeline. */
  libraryOnly?: boolean;
  required?: boolean;
  fallback?: unknown;
}

const declarations = new WeakMap<z.ZodMiniType, Declaration>();

export const declarationOf = (option: z.ZodMiniType): Declaration =>
  declarations.get(option) ?? { expects: 'valid', help: '' };

function declare<Schema extends z.ZodMiniType>(option: Schema, declaration: Declaration): Schema {
  declarations.set(option, declaration);
  return option;
}

export function required<Output, Input>(kind: Kind<Output, Input>, help: string): z.ZodMiniType<Output, Input> {
  return declare(kind.schema.clone(), { ...kind, help, required: true });
}

export function optional<Output, Input>(
  kind: Kind<Output, Input>,
  help: string,
): z.ZodMiniOptional<z.ZodMiniType<Output, Input>> {
  return declare(z.optional(kind.schema), { ...kind, help });
}

export function withDefault<Output, Input>(
  kind: Kind<Output, Input>,
  fallback: NoInfer<Input>,
  help: string,
): z.ZodMiniPrefault<z.ZodMiniType<Output, Input>> {
  return declare(z.prefault(kind.schema, fallback), { ...kind, help, fallback });
}

/** An option that takes a value of a program's own, such as a callback. */
export function libraryOnly<Output, Input>(
  kind: Kind<Output, Input>,
  help: string,
): z.ZodMiniOptional<z.ZodMiniType<Output, Input>> {
  return declare(z.optional(kind.schema), { ...kind, help, libraryOnly: true });
}

/** `lambdaMinRatio` is `--lambda-min-ratio`. */
export const flagOf = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** The help as an editor shows it. The build writes this into the type declarations. */
export function commentOf(option: z.ZodMiniType): string {
  const { help, fallback, helpIfFalse } = declarationOf(option);
  const nameOf = (flag: string): string => flag.slice(2).replace(/-(.)/g, (_, letter) => letter.toUpperCase());
  const words = (helpIfFalse ? `${help}. If false: ${helpIfFalse}` : help)
    .replace(/--[a-z-]+/g, (flag) => `\`${nameOf(flag)}\``)
    .replaceAll('*/', '*\\/');
  // The help of a switch that is on by default is that of its --no- flag.
  if (fallback === true) return `If false: ${words} (default: true).`;
  return `${words.replace(/^./, (letter) => letter.toUpperCase())}${fallback === undefined ? '' : ` (default: ${show(fallback)})`}.`;
}

/** Those of `values` that are given and are options of `table`. */
export const fieldsIn = (table: OptionTable, values: Record<string, unknown>): Record<string, unknown> =>
  Object.fromEntries(
    Object.entries(values).filter(([name, value]) => Object.hasOwn(table, name) && value !== undefined),
  );

function show(value: unknown): string {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return 'this object';
  const shown =
    typeof value === 'string' ? `"${value}"` : Array.isArray(value) ? `[${value.map(show)}]` : String(value);
  return shown.length > 80 ? `${shown.slice(0, 80)}…` : shown;
}

/** Throws one InputError, for the first option at fault. */
export function checkOptions<Table extends OptionTable>(table: Table, options: unknown = {}): Checked<Table> {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new InputError(`The options must be an object, not ${show(options)}.`);
  }
  const unknown = Object.keys(options).find((name) => !Object.hasOwn(table, name));
  if (unknown !== undefined) {
    throw new InputError(`There is no option "${unknown}".${suggestNearest(unknown, Object.keys(table))}`);
  }
  const result = z.safeParse(z.strictObject(table), options, { jitless: true });
  if (result.success) return result.data as Checked<Table>;

  const name = String(result.error.issues[0].path[0]);
  const value: unknown = Reflect.get(options, name);
  const { expects, help, libraryOnly } = declarationOf(table[name]);
  if (value === undefined) throw new InputError(`${flagOf(name)} is required: ${help}.`);
  throw new InputError(`${libraryOnly ? name : flagOf(name)} must be ${expects}, not ${show(value)}.`);
}

export const controlOptions = {
  signal: libraryOnly(
    programValue<AbortSignal>((value) => value instanceof AbortSignal, 'an AbortSignal'),
    'stops the job, which then rejects with the reason and leaves no partial output',
  ),
  onProgress: libraryOnly(
    programValue<(progress: Progress) => void>((value) => typeof value === 'function', 'a function'),
    'called from time to time with the stage of the work and how much of it is done',
  ),
};

export const resourceOptions = {
  memory: withDefault(byteSize, '1GB', 'peak resident memory of the whole process'),
  threads: optional(integer({ min: 1, max: 256 }), 'threads to use (default: all cores)'),
  cacheDir: optional(
    text('DIR'),
    'a folder that keeps the data as read and lets a killed fit resume (default: temporary files only)',
  ),
};

/** `cacheDir` for a job that keeps nothing between runs. */
export const scratchDirOption = optional(text('DIR'), "where to put temporary files (default: the system's folder)");

export const seedOption = withDefault(integer({ min: 0, max: 2 ** 32 - 1 }), 1, 'seed of the random numbers');

/** Text afterwards, since a snapshot id has more digits than a double. */
const tableVersion: Kind<string, string | number> = {
  schema: z.pipe(z.union([z.int(), z.string().check(z.regex(/^-?\d+$/))]), z.transform(String)),
  expects: 'a whole number, in quotes where it has more than 15 digits',
  placeholder: 'N',
};

/** The options of `openSource`. */
export const readOptions = {
  where: optional(text('CONDITION'), 'keep only the rows that meet a condition, such as "year >= 2020"'),
  sql: optional(text('QUERY'), 'take the data from a DuckDB query'),
  tableVersion: optional(tableVersion, 'the Delta version or Iceberg snapshot id to read (default: the current one)'),
  categorical: optional(names, 'columns to read as text, whatever they hold'),
  format: optional(text('NAME'), "the data's format, where their name and content do not tell"),
  delimiter: optional(text('CHARACTER'), 'the separator of a text file, or "tab" (default: found from the file)'),
  decimal: optional(choice(['.', ',']), 'the decimal mark of a text file, where its values do not tell'),
  encoding: optional(text('NAME'), 'the encoding of a text file, such as windows-1250'),
  rowsIn: optional(text('KEY'), 'the member in which each JSON set keeps its rows (default: rows)'),
};

const isListOfNonRows = (value: object): boolean => Array.isArray(value) && typeof value[0] !== 'object';

/** Files, or from a program any data that `openSource` takes. */
export const table: Kind<Data> = {
  ...locations,
  schema: z.union([
    locations.schema,
    z.custom<Data>((value) => typeof value === 'object' && value !== null && !isListOfNonRows(value)),
  ]),
};

export const covariatesOption = optional(table, 'long sparse features: rowId, covariateId, covariateValue');
export const covariateNamesOption = optional(table, 'readable names for them: covariateId, covariateName');

/** The arguments of `openSink`. */
export const outputOptions = {
  out: required(text('FILE'), 'the file to write (.parquet, .arrow, .csv, .jsonl), or - for standard output'),
  outFormat: optional(text('NAME'), "the output's format (default: from its name; csv for standard output)"),
};
