import { InputError } from '../errors.js';
import type { ColumnCoding } from '../model/coding.js';
import { FieldIndex, loosely, tidied } from '../table/find-field.js';
import type { Field, FieldKind } from '../table/source.js';

// What a model must know of its training columns, so that it reads new data as it read those.

export type Unit = Extract<ColumnCoding, { kind: 'number' }>['unit'];

const UNITS: Partial<Record<FieldKind, Unit>> = { date: 'days', timestamp: 'milliseconds' };

const valuesIn = (unit: Unit): string => (unit ? (unit === 'days' ? 'dates' : 'timestamps') : 'plain numbers');

/** The coding as a model keeps it. `fields` are those of the training data. */
export function codingToKeep(
  coding: readonly ColumnCoding[],
  fields: readonly Field[],
  keepsCase: boolean,
): ColumnCoding[] {
  const units = new Map(fields.flatMap(({ name, kind }) => (UNITS[kind] ? [[name, UNITS[kind]]] : [])));
  return coding.map((entry) => {
    if (entry.kind === 'text' && keepsCase) return { ...entry, keepsCase };
    return entry.kind === 'number' && units.has(entry.column) ? { ...entry, unit: units.get(entry.column) } : entry;
  });
}

/** A coefficient per day means nothing per millisecond, or for a spreadsheet's number of a date. */
export function requireSameUnits(used: readonly ColumnCoding[], fields: readonly Field[]): void {
  const index = new FieldIndex(fields);
  for (const entry of used) {
    if (entry.kind !== 'number') continue;
    const field = index.find(entry.column);
    // A column with no values is of the kind `number` too, and its rows only get nulls.
    if (!field || UNITS[field.kind] === entry.unit || field.kind === 'number' || field.kind === 'text') continue;
    const wanted = valuesIn(entry.unit);
    throw new InputError(
      `Column "${field.name}" holds ${valuesIn(UNITS[field.kind])}, but the model was fitted on ${wanted}. Convert it to ${wanted}.`,
    );
  }
}

/** A text's level, or -1. Padding is ignored, and so is letter case unless that sets levels apart. */
export function levelFinder({
  levels,
  keepsCase,
}: {
  levels: readonly string[];
  keepsCase?: boolean;
}): (text: string) => number {
  const exact = new Map(levels.map((level, k) => [level, k]));
  const loose = new Map(levels.map((level, k) => [loosely(level), k]));
  if (keepsCase || loose.size < levels.length) loose.clear();
  return (text) => exact.get(tidied(text)) ?? loose.get(loosely(text)) ?? -1;
}
