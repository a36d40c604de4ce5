import { InputError } from '../errors.js';
import { type ColumnCoding, type InputCoding, inputsOf, isImputed } from '../model/coding.js';
import { type FittedPath, READING_VERSION } from '../model/fitted.js';
import { FieldIndex } from '../table/find-field.js';
import type { Field, FieldKind } from '../table/source.js';

// What a model must know of its training columns, so that it reads new data as it read those.

export type Unit = Extract<ColumnCoding, { kind: 'number' }>['unit'];

const UNITS: Partial<Record<FieldKind, Unit>> = { date: 'days', timestamp: 'milliseconds' };

export const MILLISECONDS_IN = { days: 86_400_000, milliseconds: 1 };

export const unitOf = (field: Field | undefined): Unit => field && UNITS[field.kind];

const valuesIn = (unit: Unit): string => (unit ? (unit === 'days' ? 'dates' : 'timestamps') : 'plain numbers');

/** The read option for a model of older rules. A current model adds none, so that it shares cached data with a fit. */
export const olderReading = ({ readingVersion }: FittedPath): { readingVersion?: number } =>
  readingVersion < READING_VERSION ? { readingVersion } : {};

/** The coding as a model keeps it. `fields` are those of the training data. */
export function codingToKeep(
  coding: readonly ColumnCoding[],
  fields: readonly Field[],
  keepsCase: boolean,
): ColumnCoding[] {
  const units = new Map(fields.flatMap(({ name, kind }) => (UNITS[kind] ? [[name, UNITS[kind]]] : [])));
  const keep = (entry: InputCoding): InputCoding => {
    if (entry.kind === 'text' && keepsCase) return { ...entry, keepsCase };
    return entry.kind === 'number' && units.has(entry.column) ? { ...entry, unit: units.get(entry.column) } : entry;
  };
  return coding.map((entry) =>
    entry.kind === 'term'
      ? { ...entry, parts: entry.parts.map((part) => ({ ...part, input: keep(part.input) })) }
      : keep(entry),
  );
}

export function wrongUnitError(field: Field, unit: Unit): InputError {
  const wanted = valuesIn(unit);
  return new InputError(
    `Column "${field.name}" holds ${valuesIn(unitOf(field))}, but the model was fitted on ${wanted}. Convert it to ${wanted}.`,
  );
}

/** The columns that are not in the model's unit: a coefficient per day means nothing for a spreadsheet's number of a date. */
export function inOtherUnits(used: readonly ColumnCoding[], fields: readonly Field[]): [Field, Unit][] {
  const index = new FieldIndex(fields);
  return inputsOf(used).flatMap((entry): [Field, Unit][] => {
    if (entry.kind !== 'number') return [];
    const field = index.find(entry.column);
    return !field || unitOf(field) === entry.unit || field.kind === 'text' ? [] : [[field, entry.unit]];
  });
}

export function requireSameUnits(used: readonly ColumnCoding[], fields: readonly Field[]): void {
  const [fault] = inOtherUnits(used, fields);
  if (fault) throw wrongUnitError(...fault);
}

/** The setting that has new data coded with a model's own knots, levels and means, where it has any. */
export const ownCoding = (coding: readonly ColumnCoding[]): { modelCoding?: readonly ColumnCoding[] } =>
  coding.some((entry) => entry.kind === 'term' || isImputed(entry)) ? { modelCoding: coding } : {};
