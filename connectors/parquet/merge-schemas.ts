import { loosely } from '../../src/table/find-field.js';
import type { Field, FieldKind } from '../../src/table/source.js';
import type { Schema } from './footer/schema.js';

const NUMERIC_KINDS: readonly FieldKind[] = ['boolean', 'integer', 'number'];

/** Undefined where the two cannot be one column. */
function commonKind(a: FieldKind, b: FieldKind): FieldKind | undefined {
  if (a === b) return a;
  if (a === 'other' || b === 'other') return 'other';
  // Such a key reads well. As a predictor it is refused in the file that has text, and never turns into categories.
  if (a === 'text' || b === 'text') return a === 'text' ? b : a;
  const ranks = [NUMERIC_KINDS.indexOf(a), NUMERIC_KINDS.indexOf(b)];
  return ranks.includes(-1) ? undefined : NUMERIC_KINDS[Math.max(...ranks)];
}

/** The columns of all the files, in order of first appearance and with kinds that suit every file. */
export class MergedSchema {
  readonly conflicts: string[] = [];
  /** Undefined while a column has had only the type of nulls. */
  private readonly kinds = new Map<string, FieldKind | undefined>();
  private last: { schema: Schema; aliases: [string, string][] } | undefined;

  /** Returns the names that this file pads or cases differently: the dataset's, then the file's. */
  add(schema: Schema): [string, string][] {
    if (schema === this.last?.schema) return this.last.aliases;
    const absent = [...this.kinds.keys()].filter((name) => !schema.columns.has(name));
    const unmatched = new Map(absent.map((name) => [loosely(name), name]));
    const aliases: [string, string][] = [];
    for (const column of schema.columns.values()) {
      const alias =
        this.kinds.has(column.name) || unmatched.size === 0 ? undefined : unmatched.get(loosely(column.name));
      if (alias !== undefined) {
        aliases.push([alias, column.name]);
        unmatched.delete(loosely(alias));
      }
      this.widen(alias ?? column.name, column.type?.meaning === 'null' ? undefined : column.kind);
    }
    this.last = { schema, aliases };
    return aliases;
  }

  /** The partition keys come last, and hide columns of the same names. */
  fields(partitions: readonly Field[]): Field[] {
    const kinds = new Map(this.kinds);
    for (const { name, kind } of partitions) kinds.set(name, kind);
    return Array.from(kinds, ([name, kind = 'number']) => ({ name, kind }));
  }

  private widen(name: string, kind: FieldKind | undefined): void {
    const earlier = this.kinds.get(name);
    const common = earlier && kind ? commonKind(earlier, kind) : (earlier ?? kind);
    if (earlier && !common && !this.conflicts.includes(name)) this.conflicts.push(name);
    this.kinds.set(name, common ?? earlier);
  }
}
