import { isRowId } from '../../../src/design/choose-columns.js';
import { InputError } from '../../../src/errors.js';
import { countColumn } from '../../../src/model/matching.js';
import { someOf } from '../../../src/system/some-of.js';
import { FieldIndex, loosely } from '../../../src/table/find-field.js';
import { matchingFields, selectFields } from '../../../src/table/select-fields.js';
import type { Field } from '../../../src/table/source.js';
import type { MatchSettings } from './options.js';
import { type Clock, clockOf } from './read-times.js';

/** The cohort's columns, by what they are for. */
export interface CohortColumns {
  id: Field;
  start: Field;
  time: Field;
  outcome: Field;
  exact: Field[];
  calipers: { field: Field; width: number }[];
  /** Those for sets.parquet, in the cohort's order. */
  copied: Field[];
  /** New names for those that are named like a column that `match` writes. */
  renamed: Map<string, string>;
  clock: Clock;
}

export interface EventColumns {
  id: Field;
  time: Field;
  end?: Field;
  code: Field;
}

function requireFlat(field: Field, flag: string): Field {
  if (field.kind !== 'other') return field;
  throw new InputError(`Column "${field.name}", which ${flag} names, is nested or has a type that cannot be used.`);
}

function requireDistinct(roles: [flag: string, field: Field][]): void {
  for (const [flag, field] of roles) {
    const [first] = roles.find(([, other]) => other === field) ?? [flag];
    if (first !== flag) throw new InputError(`Column "${field.name}" cannot be both ${first} and ${flag}.`);
  }
}

function chooseCopied(index: FieldIndex, roles: Field[], settings: MatchSettings, warnings: string[]): Field[] {
  const wanted = new Set(settings.features ? selectFields(index, settings.features, '--features') : index.fields);
  for (const field of roles) wanted.delete(field);
  for (const pattern of settings.exclude ?? []) {
    const isGlob = /[*?]/.test(pattern);
    const fields = isGlob ? matchingFields(index, pattern) : [index.require(pattern, '--exclude')];
    if (fields.length === 0) warnings.push(`No column matches "${pattern}", which --exclude names.`);
    for (const field of fields) wanted.delete(field);
  }
  const leaveOut = (what: string, fits: (field: Field) => unknown): void => {
    const names = [...wanted].filter((field) => fits(field) && wanted.delete(field)).map(({ name }) => name);
    if (names.length > 0) warnings.push(`Left out of the sets, as ${what}: ${someOf(names)}.`);
  };
  leaveOut('nested or of no usable type', ({ kind }) => kind === 'other');
  leaveOut('an index of the rows', ({ rowIndex }) => rowIndex && !settings.features);
  return index.fields.filter((field) => wanted.has(field));
}

function renameClashes(copied: readonly Field[], settings: MatchSettings, warnings: string[]): Map<string, string> {
  const own = ['set', 'case', ...settings.windows.map(countColumn)].map(loosely);
  const taken = new Set(copied.map(({ name }) => loosely(name)));
  const renamed = new Map<string, string>();
  for (const { name } of copied.filter((field) => isRowId(field) || own.includes(loosely(field.name)))) {
    let free = name;
    while (taken.has(loosely(free))) free = `cohort_${free}`;
    taken.add(loosely(free));
    renamed.set(name, free);
    warnings.push(`The cohort's "${name}" is "${free}" in the sets, which have a column of that name of their own.`);
  }
  return renamed;
}

export function findCohortColumns(
  fields: readonly Field[],
  settings: MatchSettings,
  warnings: string[],
): CohortColumns {
  const index = new FieldIndex(fields);
  const find = (name: string, flag: string): [string, Field] => [flag, requireFlat(index.require(name, flag), flag)];
  const roles = (['id', 'start', 'time', 'outcome'] as const).map((role) => find(settings[role], `--${role}`));
  requireDistinct(roles);
  const [id, start, time, outcome] = roles.map(([, field]) => field);
  const exact = selectFields(index, settings.exact ?? [], '--exact').map((field) => requireFlat(field, '--exact'));
  const calipers = (settings.caliper ?? []).map(([name, width]) => ({ field: find(name, '--caliper')[1], width }));
  const matched = [...exact, ...calipers.map(({ field }) => field)];
  const unfit = [id, time, outcome].find((field) => matched.includes(field));
  if (unfit)
    throw new InputError(
      `Controls cannot be matched on "${unfit.name}": they are other people than the case, chosen without regard to how or when they leave.`,
    );
  const copied = chooseCopied(index, [id, start, time, outcome], settings, warnings);
  const renamed = renameClashes(copied, settings, warnings);
  return { id, start, time, outcome, exact, calipers, copied, renamed, clock: clockOf(time, start) };
}

export function findEventColumns(fields: readonly Field[], settings: MatchSettings): EventColumns {
  const index = new FieldIndex(fields);
  const find = (name: string | undefined, flag: string): Field =>
    requireFlat(index.require(name as string, flag), flag);
  const [id, time, code] = [
    find(settings.id, '--id'),
    find(settings.eventTime, '--event-time'),
    find(settings.eventCode, '--event-code'),
  ];
  requireDistinct([
    ['--id', id],
    ['--event-time', time],
    ['--event-code', code],
  ]);
  return { id, time, code, end: settings.eventEnd ? find(settings.eventEnd, '--event-end') : undefined };
}
