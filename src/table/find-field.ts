import { InputError } from '../errors.js';
import { suggestNearest } from '../system/suggest.js';
import type { Field } from './source.js';

/** Without padding, and with one way to write an accent. */
export const tidied = (text: string): string => text.trim().normalize('NFC');

/** Also without letter case and width. */
export const loosely = (name: string): string => name.trim().normalize('NFKC').toLowerCase();

/** Looks fields up by name: exactly, or else ignoring padding and letter case where that leaves one match. */
export class FieldIndex {
  private readonly exact = new Map<string, Field>();
  private readonly loose = new Map<string, Field | null>();

  constructor(readonly fields: readonly Field[]) {
    for (const field of fields) {
      const key = loosely(field.name);
      this.exact.set(field.name, field);
      this.loose.set(key, this.loose.has(key) ? null : field);
    }
  }

  find(name: string): Field | undefined {
    return this.exact.get(name) ?? this.loose.get(loosely(name)) ?? undefined;
  }

  /** `askedBy` names the option or the model that wants the column. */
  require(name: string, askedBy: string): Field {
    const field = this.find(name);
    if (field) return field;
    throw new InputError(`The data have no column "${name}", which ${askedBy} names.${this.hint(name)}`);
  }

  /** A sentence, led by a space, for someone who has named a column that is not there. */
  hint(name: string): string {
    const names = this.fields.map((known) => known.name);
    const listed = `${names.slice(0, 12).join(', ')}${names.length > 12 ? ', …' : ''}`;
    return suggestNearest(name, names) || ` The columns are ${listed}.`;
  }
}
