import { loosely } from '../../src/table/find-field.js';
import { commonKind, mergeTraits, type Traits } from '../../src/table/merge-fields.js';
import type { Field, FieldKind } from '../../src/table/source.js';
import type { Schema, SchemaColumn } from './footer/schema.js';
import { PHYSICAL } from './format.js';

/** How one file departs from the dataset. */
export interface Departures {
  /** The names that it pads or cases differently: the dataset's, then the file's. */
  aliases: [string, string][];
  /** The columns whose kind is not the one in the first file that has them. */
  kinds: Map<string, FieldKind>;
}

interface MergedColumn extends Traits {
  /** Undefined while it has had only the type of nulls. */
  kind?: FieldKind;
}

const MOST_DECIMAL_DIGITS = 38;

/** Other engines rename a repeated column, and DuckDB gives wrong values for a decimal past 128 bits. */
const isUnusual = ({ isRepeated, type }: SchemaColumn): boolean =>
  isRepeated || type?.meaning === 'null' || (type?.meaning === 'decimal' && type.precision > MOST_DECIMAL_DIGITS);

/** The columns of all the files, in order of first appearance and with kinds that suit every file. */
export class MergedSchema {
  /** Columns that cannot be read as numbers, such as a date in one file and a number in another. */
  readonly conflicts: string[] = [];
  /** Whether all files have the same names and kinds, and none an unusual column. */
  isUniform = true;
  /** The columns that are floats in some file. */
  readonly floats = new Set<string>();
  private readonly columns = new Map<string, MergedColumn>();
  private readonly files: Departures[] = [];
  private last: Schema | undefined;

  add(schema: Schema): Departures {
    const departures = schema === this.last ? this.files[this.files.length - 1] : this.compare(schema);
    this.last = schema;
    this.files.push(departures);
    return departures;
  }

  /** Call after the last `add`. Writers give any type to a column of nulls, so only files with a value count. */
  async settleKinds(hasValue: (file: number, name: string) => Promise<boolean>): Promise<void> {
    for (const name of new Set([...new Set(this.files)].flatMap(({ kinds }) => [...kinds.keys()]))) {
      const column = this.columns.get(name) as Required<MergedColumn>;
      const kinds = new Set<FieldKind>();
      for (const [file, departures] of this.files.entries()) {
        const kind = departures.kinds.get(name) ?? column.kind;
        if (!kinds.has(kind) && (await hasValue(file, name))) kinds.add(kind);
      }
      [column.kind = column.kind] = kinds;
      for (const kind of kinds) {
        const common = commonKind(column.kind, kind);
        if (!common && !this.conflicts.includes(name)) this.conflicts.push(name);
        column.kind = common ?? column.kind;
      }
    }
  }

  /** The partition keys come last, and hide columns of the same names. */
  fields(partitions: readonly Field[]): Field[] {
    const columns = new Map(this.columns);
    for (const { name, kind } of partitions) columns.set(name, { kind });
    return Array.from(columns, ([name, { kind = 'number', ...traits }]) => ({ name, kind, ...traits }));
  }

  private compare(schema: Schema): Departures {
    const absent = [...this.columns.keys()].filter((name) => !schema.columns.has(name));
    const unmatched = new Map(absent.map((name) => [loosely(name), name]));
    const departures: Departures = { aliases: [], kinds: new Map() };
    const known = this.columns.size;
    for (const column of schema.columns.values()) {
      const alias =
        this.columns.has(column.name) || unmatched.size === 0 ? undefined : unmatched.get(loosely(column.name));
      if (alias !== undefined) {
        departures.aliases.push([alias, column.name]);
        unmatched.delete(loosely(alias));
      }
      const name = alias ?? column.name;
      const merged = this.columns.get(name) ?? {};
      this.columns.set(name, merged);
      mergeTraits(merged, column);
      if (column.type?.physical === PHYSICAL.double || column.type?.physical === PHYSICAL.float) this.floats.add(name);
      if (isUnusual(column)) this.isUniform = false;
      if (column.type?.meaning === 'null') continue;
      merged.kind ??= column.kind;
      if (merged.kind !== column.kind) departures.kinds.set(name, column.kind);
    }
    if (absent.length > 0 || departures.kinds.size > 0 || (this.last && this.columns.size > known))
      this.isUniform = false;
    return departures;
  }
}
