import { MAX_FEATURES } from '../design/layout.js';
import { idWords, readIdColumn, wholeId } from '../design/read-ids.js';
import { InputError } from '../errors.js';
import type { TextColumn } from '../table/column.js';
import { keyReader } from '../table/keys.js';
import { checkKey } from '../table/read-key.js';
import { type Batch, MAX_BATCH_ROWS } from '../table/source.js';
import { IdTable } from './id-table.js';
import type { KeyCache } from './key-cache.js';

// Entries carry a covariate's key, which is 64 bits: an integer id itself, or the hash of a text as it was written.
// Texts are compared wherever keys are equal, so two that share a hash are never taken for one.

const MAX_ID_LENGTH = 256;

/** Text that a reader of numbers may make a whole number of, such as 1,234. */
const NUMERAL = /^[-+−–]?[\d.,'’\s]+$/;
/** Text that may be a number which has lost digits. */
const ROUNDABLE = /^-?\d(?:[.,]\d+)?e\+?\d+$|^-?\d{16,}(?:\.0)?$/i;

/** Covariates' keys, and how each was written. */
export interface FoundIds {
  keys: BigInt64Array;
  /** Empty for an id that was stored as a number. */
  texts: string[];
  /** The whole numbers that texts such as 1e+05 stand for. Those that `wholeId` can tell are left out. */
  respelled: Map<string, string>;
}

export const sharedKeyError = (a: string, b: string): InputError =>
  new InputError(`The covariate ids "${a}" and "${b}" have the same 64-bit hash. Rename one of them.`);

export function checkDistinct(count: number, limit: number = MAX_FEATURES): void {
  if (count > limit) {
    throw new InputError(
      `The covariates have more than ${MAX_FEATURES} different ids, which is the limit. Leave out the rarest.`,
    );
  }
}

/** One file may hold an id as a number, and another as text. */
export const MAX_KEYS = 2 * MAX_FEATURES;

/** Numbers the rows from `first` on, and returns the first whose level has no number. */
function copyKnown(codes: Int32Array, known: Int32Array, numbers: Int32Array, first: number): number {
  let row = first;
  for (; row < codes.length && codes[row] >= 0 && known[codes[row]] >= 0; row++) numbers[row] = known[codes[row]];
  return row;
}

/** Numbers the covariate ids of batch after batch, in the order in which they first come. */
export class IdReader {
  readonly table = new IdTable();
  readonly texts: string[] = [];
  private readonly numberOfText = new Map<string, number>();
  /** The numbers here of the `lasting` numbers of one series of columns, or −1. */
  private byLasting: number[] = [];
  private series: object | undefined;
  private readonly respelled = new Map<string, string>();
  private readonly words = new Int32Array(2 * MAX_BATCH_ROWS);
  /** Some id is no whole number, however it is read. */
  private hasCodes = false;

  /** With a `cache`, the `numbers` given to `read` must be in its arena. */
  constructor(private readonly cache?: KeyCache) {}

  /** Puts each row's number in `numbers`, and −1 where it has no id. */
  async read(batch: Batch, name: string, numbers: Int32Array, onMissing: (row: number) => void): Promise<void> {
    const column = await batch.exact(name, true);
    if (column.type === 'text') {
      const fresh = this.numberTexts(column, numbers, onMissing);
      return this.interpret(batch, name, numbers, fresh);
    }
    const gaps: number[] = [];
    const words = idWords(batch, name, checkKey(batch, name, column), this.words, (row) => {
      onMissing(row);
      gaps.push(row);
    });
    if (this.cache) this.cache.numberAll(this.table, words, batch.rows, numbers);
    else this.table.numberAll(words, 0, 2, batch.rows, numbers);
    while (this.texts.length < this.table.size) this.texts.push('');
    for (const row of gaps) numbers[row] = -1;
  }

  /** The ids from number `first` on. */
  found(first: number = 0): FoundIds {
    const texts = this.texts.slice(first);
    const respelled = new Map<string, string>();
    if (this.respelled.size > 0)
      for (const text of texts) if (this.respelled.has(text)) respelled.set(text, this.respelled.get(text) as string);
    return { keys: this.table.ids(first), texts, respelled };
  }

  /** Returns the first row of each new id. */
  private numberTexts(column: TextColumn, numbers: Int32Array, onMissing: (row: number) => void): number[] {
    const { codes, levels, lasting } = column;
    const known = this.recall(column);
    const fresh: number[] = [];
    for (
      let row = copyKnown(codes, known, numbers, 0);
      row < codes.length;
      row = copyKnown(codes, known, numbers, row + 1)
    ) {
      const code = codes[row];
      const next = this.texts.length;
      const number = code < 0 ? -1 : (this.numberOfText.get(levels[code]) ?? this.addText(levels[code]));
      numbers[row] = number;
      if (number < 0) {
        onMissing(row);
        continue;
      }
      known[code] = number;
      if (number === next) fresh.push(row);
      const own = lasting?.numbers[code] ?? -1;
      while (this.byLasting.length <= own) this.byLasting.push(-1);
      if (own >= 0) this.byLasting[own] = number;
    }
    return fresh;
  }

  /** Each level's number, where that can be told without looking its text up, and otherwise −1. */
  private recall({ levels, lasting }: TextColumn): Int32Array {
    if (lasting?.series !== this.series) [this.series, this.byLasting] = [lasting?.series, []];
    const known = new Int32Array(levels.length).fill(-1);
    const { byLasting } = this;
    const own = lasting?.numbers ?? [];
    for (let code = 0; code < own.length; code++)
      if (own[code] >= 0 && own[code] < byLasting.length) known[code] = byLasting[own[code]];
    return known;
  }

  private addText(text: string): number {
    if (text.trim() === '') return -1;
    let low = text.length;
    let high = 0x3c6ef372;
    for (let k = 0; k < text.length; k++) {
      low = Math.imul(low ^ text.charCodeAt(k), 0x9e3779b1);
      low ^= low >>> 15;
      high = Math.imul(high + low, 0x85ebca6b);
      high ^= high >>> 13;
      low = (low + high) | 0;
    }
    const number = this.table.add(low, high);
    if (number < this.texts.length) throw sharedKeyError(text, this.texts[number]);
    this.texts.push(text);
    this.numberOfText.set(text, number);
    return number;
  }

  /** Only the source knows its notation, so new ids that look like numbers are read again, as keys. */
  private async interpret(batch: Batch, name: string, numbers: Int32Array, fresh: readonly number[]): Promise<void> {
    const doubtful: number[] = [];
    let mayBeRounded = false;
    for (const row of fresh) {
      const text = this.texts[numbers[row]];
      if (text.length > MAX_ID_LENGTH)
        throw new InputError(
          `${batch.locate(row)}: column "${name}" has an id of more than ${MAX_ID_LENGTH} characters. Use a short code, and give the rest in --covariate-names.`,
        );
      const isRoundable = ROUNDABLE.test(text.trim());
      mayBeRounded ||= isRoundable;
      if (!isRoundable && this.hasCodes) continue;
      if (wholeId(text) !== undefined) continue;
      if (isRoundable || NUMERAL.test(text)) doubtful.push(row);
      else this.hasCodes = true;
    }
    if (!mayBeRounded && (this.hasCodes || doubtful.length === 0)) return;
    const keyAt = keyReader(await readIdColumn(batch, name));
    for (const row of doubtful) {
      const whole = wholeId(keyAt(row) ?? '');
      if (whole === undefined) this.hasCodes = true;
      else this.respelled.set(this.texts[numbers[row]], whole);
    }
  }

  /** The whole number that a text stands for, if any. */
  wholeOf(text: string): string | undefined {
    return wholeId(text) ?? this.respelled.get(text);
  }
}
