import { InputError } from '../../src/errors.js';

/** An object's members, copied, so that the caller may reuse the object. Any key is safe, `__proto__` too. */
export class Members {
  constructor(
    readonly keys: string[] = [],
    readonly values: unknown[] = [],
  ) {}
}

/** A JSON number whose spelling matters if it is an id, such as 1.23457E+11. */
export class SpelledNumber {
  constructor(readonly spelling: string) {}
}

export interface Row {
  members: Members;
  /** The line or the item that it came from. */
  place: number;
}

/** Where sets keep their rows, unless the user names the key. Any other list is a column, never more rows. */
const ROW_LISTS: readonly string[] = ['rows', 'members', 'subjects', 'records', 'data', 'sets'];

const MOST_LEVELS = 4;

export function isRecord(value: unknown): value is object {
  return (
    typeof value === 'object' &&
    value !== null &&
    !Array.isArray(value) &&
    !ArrayBuffer.isView(value) &&
    !(value instanceof Date) &&
    !(value instanceof SpelledNumber)
  );
}

function membersOf(record: object): Members {
  if (record instanceof Members) return record;
  if (record instanceof Map) return new Members([...record.keys()].map(String), [...record.values()]);
  return new Members(Object.keys(record), Object.values(record));
}

/** Turns items into rows. An item is a row, a list of rows, or a set: an object whose other members its rows share. */
export class RowCollector {
  private rows: Row[] = [];
  private readonly listKeys: readonly string[];
  /** An empty list under any other key may be a row's own, and that row must not vanish. */
  private readonly provenKeys: Set<string>;

  constructor(
    rowsIn: string | undefined,
    private readonly locate: (place: number) => string,
  ) {
    this.listKeys = rowsIn === undefined ? ROW_LISTS : [rowsIn];
    this.provenKeys = new Set([rowsIn ?? 'rows']);
  }

  get count(): number {
    return this.rows.length;
  }

  take(): Row[] {
    const { rows } = this;
    this.rows = [];
    return rows;
  }

  add(item: unknown, place: number, shared?: Members, level = 0): void {
    if (Array.isArray(item) && level === 0) {
      for (const row of item) this.add(row, place, shared, level + 1);
      return;
    }
    if (!isRecord(item) || level > MOST_LEVELS) {
      throw new InputError(`${this.locate(place)}: a row must be an object with a member for each column.`);
    }
    let members = membersOf(item);
    // Later members win, so a row's own value hides its set's.
    if (shared) members = new Members(shared.keys.concat(members.keys), shared.values.concat(members.values));
    const { keys, values } = members;
    const list = values.findIndex(
      (value, k) =>
        Array.isArray(value) &&
        this.listKeys.includes(keys[k]) &&
        (value.length === 0 ? this.provenKeys.has(keys[k]) : isRecord(value[0])),
    );
    if (list < 0) this.rows.push({ members, place });
    else {
      this.provenKeys.add(keys[list]);
      const rest = new Members(keys.toSpliced(list, 1), values.toSpliced(list, 1));
      for (const row of values[list] as unknown[]) this.add(row, place, rest, level + 1);
    }
  }
}
