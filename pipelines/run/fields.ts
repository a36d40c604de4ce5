import { isAbsolute, join } from 'node:path';
import { displayName, schemeOf } from '../../connectors/bytes/location.js';
import { withoutUrlSecrets } from '../../connectors/sql/query-text.js';
import { InputError } from '../../src/errors.js';
import { suggestNearest } from '../../src/system/suggest.js';
import type { Fields } from '../jobs/common/job.js';
import { checkOptions, declarationOf, fieldsIn, type OptionTable } from '../runtime/options/options.js';
import { isModulePath } from '../runtime/study/choose-family.js';
import type { Variables } from './variables.js';

/** What a field's text is resolved against. */
export interface FieldContext {
  variables: Variables;
  /** Relative paths start here. */
  folder: string;
}

export const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function refuseUnknown(fields: Fields, known: readonly string[]): void {
  const unknown = Object.keys(fields).find((name) => !known.includes(name));
  if (unknown !== undefined) throw new InputError(`There is no field "${unknown}".${suggestNearest(unknown, known)}`);
}

export function resolvePath(path: string, { folder }: FieldContext): string {
  const isRelative = path !== '-' && path !== '' && schemeOf(path) === 'file' && !isAbsolute(path);
  return isRelative && folder !== '.' ? join(folder, path) : path;
}

export const holdsPaths = (table: OptionTable, name: string): boolean =>
  /^(FILE|DIR)/.test(declarationOf(table[name]).placeholder ?? '');

/** A field as it was written, which shows no variable's value, and no URL's password or signature. */
export function shown(written: unknown): string {
  return JSON.stringify(written, (_key, value) =>
    typeof value === 'string' ? withoutUrlSecrets(displayName(value)) : value,
  );
}

function resolveField(table: OptionTable, name: string, written: unknown, context: FieldContext): unknown {
  const value = context.variables.expand(name, written);
  try {
    checkOptions({ [name]: table[name] }, { [name]: value });
  } catch {
    const given = shown(written) ?? String(written);
    const cut = given.length > 80 ? `${given.slice(0, 80)}…` : given;
    const what = given === shown(value) ? cut : `what ${cut} gives`;
    throw new InputError(`"${name}" must be ${declarationOf(table[name]).expects}, not ${what}.`);
  }
  const isPath = holdsPaths(table, name) || (name === 'family' && isModulePath(value as string));
  const locate = (item: unknown): unknown => (typeof item === 'string' ? resolvePath(item, context) : item);
  return !isPath ? value : Array.isArray(value) ? value.map(locate) : locate(value);
}

/** Each field that `table` has, with its variables filled in, its value checked and its paths found. */
export function resolveFields(table: OptionTable, written: Fields, context: FieldContext): Fields {
  const entries = Object.entries(fieldsIn(table, written));
  return Object.fromEntries(entries.map(([name, value]) => [name, resolveField(table, name, value, context)]));
}
