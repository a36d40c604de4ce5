import { wholeId } from '../design/read-ids.js';
import { tidied } from '../table/find-field.js';
import { checkDistinct, type FoundIds, MAX_KEYS, sharedKeyError } from './id-reader.js';
import { IdTable } from './id-table.js';

export interface NamedIds {
  /** The id of each key of the catalog. */
  byKey: string[];
  /** The ids are kept as they were written. Otherwise they are whole numbers, in decimal. */
  textIds: boolean;
}

/** Each id once: whole numbers by size, and then other text by its UTF-16 units. */
export function sortedIds(ids: readonly string[]): string[] {
  const [numbers, codes]: string[][] = [[], []];
  for (const id of new Set(ids)) (wholeId(id) === id ? numbers : codes).push(id);
  checkDistinct(numbers.length + codes.length);
  return Array.from(BigInt64Array.from(numbers, BigInt).sort(), String).concat(codes.sort());
}

/** The ids that all the readers of a long table have found. */
export class IdCatalog {
  readonly keys = new IdTable();
  private readonly texts: string[] = [];
  private readonly respelled = new Map<string, string>();

  /** Returns each key's number here. */
  add({ keys, texts, respelled }: FoundIds): Int32Array {
    const numbers = this.keys.addAll(keys);
    checkDistinct(this.keys.size, MAX_KEYS);
    for (let k = 0; k < numbers.length; k++) {
      this.texts[numbers[k]] ??= texts[k];
      if (this.texts[numbers[k]] !== texts[k]) throw sharedKeyError(texts[k], this.texts[numbers[k]]);
    }
    for (const [text, whole] of respelled) this.respelled.set(text, whole);
    return numbers;
  }

  /**
   * Where every id is a whole number, 7.0 is 7. Where any is not, all stay as written, since 250.0 and 250.00 are two
   * diagnoses. They also do for a model that was fitted to such a table, for which `modelHasText` is true.
   */
  name(modelHasText: boolean | undefined, warnings: string[]): NamedIds {
    const keys = this.keys.ids();
    const wholes = this.texts.map((text, k) => (text ? (wholeId(text) ?? this.respelled.get(text)) : String(keys[k])));
    if (!modelHasText && !wholes.includes(undefined)) return { byKey: wholes as string[], textIds: false };
    const byKey = this.texts.map((text, k) => (text ? tidied(text) : (wholes[k] as string)));
    const [unmatched] = modelHasText === false ? byKey.filter((id, k) => (wholes[k] ?? id) !== id).sort() : [];
    if (unmatched !== undefined)
      warnings.push(
        `The model's covariate ids are whole numbers, but the --covariates hold codes. So ids such as ${unmatched} were kept as written, and match none of the model's.`,
      );
    return { byKey, textIds: true };
  }
}

/** The place in `ids` of each key's id, or −1. */
export function columnsOfKeys({ byKey }: NamedIds, ids: readonly string[]): Int32Array {
  const columnOf = new Map<string, number>();
  for (let column = 0; column < ids.length; column++) columnOf.set(ids[column], column);
  return new Int32Array(byKey.map((id) => columnOf.get(id) ?? -1));
}
