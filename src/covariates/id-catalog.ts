import { wholeId, wordsOf } from '../design/read-ids.js';
import { tidied } from '../table/find-field.js';
import { checkDistinct, type FoundIds, MAX_KEYS, sharedKeyError } from './id-reader.js';
import { IdTable, idText } from './id-table.js';

export interface NamedIds {
  /** Each id once: whole numbers by size, and then other text by its UTF-16 units. */
  ids: string[];
  /** For each key of the catalog, its id's place among them. */
  places: Int32Array;
  /** The ids are kept as they were written. Otherwise they are whole numbers, in decimal. */
  textIds: boolean;
}

function placesIn(ids: readonly string[], wanted: readonly string[]): Int32Array {
  const placeOf = new Map<string, number>();
  for (let place = 0; place < ids.length; place++) placeOf.set(ids[place], place);
  return new Int32Array(wanted.map((id) => placeOf.get(id) ?? -1));
}

/** `byKey` has the id of each key. */
function sortIds(byKey: readonly string[], textIds: boolean): NamedIds {
  const [numbers, codes]: string[][] = [[], []];
  for (const id of new Set(byKey)) (wholeId(id) === id ? numbers : codes).push(id);
  checkDistinct(numbers.length + codes.length);
  const ids = Array.from(BigInt64Array.from(numbers, BigInt).sort(), String).concat(codes.sort());
  return { ids, places: placesIn(ids, byKey), textIds };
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
    if (!this.texts.some(Boolean)) return this.nameNumbers(modelHasText === true);
    const keys = this.keys.ids();
    const wholes = this.texts.map((text, k) => (text ? (wholeId(text) ?? this.respelled.get(text)) : String(keys[k])));
    if (!modelHasText && !wholes.includes(undefined)) return sortIds(wholes as string[], false);
    const byKey = this.texts.map((text, k) => (text ? tidied(text) : (wholes[k] as string)));
    const [unmatched] = modelHasText === false ? byKey.filter((id, k) => (wholes[k] ?? id) !== id).sort() : [];
    if (unmatched !== undefined)
      warnings.push(
        `The model's covariate ids are whole numbers, but the --covariates hold codes. So ids such as ${unmatched} were kept as written, and match none of the model's.`,
      );
    return sortIds(byKey, true);
  }

  /** Other threads wait meanwhile, so ids that were all stored as numbers are sorted as such. */
  private nameNumbers(textIds: boolean): NamedIds {
    checkDistinct(this.keys.size);
    const sorted = this.keys.ids().sort();
    const words = wordsOf(sorted);
    const places = new Int32Array(sorted.length);
    const ids: string[] = [];
    for (let place = 0; place < places.length; place++) {
      places[this.keys.add(words[2 * place], words[2 * place + 1])] = place;
      ids.push(idText(words[2 * place], words[2 * place + 1]));
    }
    return { ids, places, textIds };
  }
}

/** The place in `ids` of each key's id, or −1. */
export function columnsOfKeys(named: NamedIds, ids: readonly string[]): Int32Array {
  if (ids === named.ids) return named.places;
  const columns = placesIn(ids, named.ids);
  return named.places.map((place) => columns[place]);
}
