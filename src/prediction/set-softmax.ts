import type { Column } from '../table/column.js';
import { KeyEncoder, KeyIndex } from '../workspace/record-keys.js';
import { type RecordCursor, RecordList, type RecordSpill } from '../workspace/record-spill.js';

/** A table that stays in the processor's cache beats a larger one, even at the cost of dividing the rows. */
const SETS_AT_ONCE = 2 ** 16;

const numberIn = (record: RecordCursor): number => record.view.getFloat64(record.valueStart, true);

/** exp(η) / Σ exp(η) within each set, for rows that come in any order and number. A NaN η takes no part. */
export class SetSoftmax {
  rowsWithoutKey = 0;
  private readonly rows: RecordList;
  private readonly sets: KeyIndex;
  /** For each set, its largest η and Σ exp(η − largest). */
  private readonly sums: Float64Array;

  constructor(
    private readonly spill: RecordSpill,
    setsAtOnce: number = SETS_AT_ONCE,
  ) {
    this.rows = new RecordList(spill);
    this.sets = new KeyIndex(setsAtOnce);
    this.sums = new Float64Array(2 * this.sets.capacity);
  }

  add(keyColumns: readonly Column[], eta: Float64Array): void {
    const key = new KeyEncoder(keyColumns);
    for (let row = 0; row < eta.length; row++) {
      const length = key.encode(row);
      if (length === 0) this.rowsWithoutKey++;
      const at = this.rows.add(8, key.words, length);
      this.rows.view.setFloat64(at, length === 0 ? Number.NaN : eta[row], true);
    }
  }

  /** Returns a function that fills an array with the next rows' probabilities, in the order of `add`. */
  async finish(): Promise<(into: Float64Array) => void> {
    const shares = await this.normalise(this.rows, this.spill, 0);
    return (into: Float64Array): void => {
      for (let row = 0; row < into.length && shares.next(); row++) into[row] = numberIn(shares);
    };
  }

  /** False where the sets are too many for the table. */
  private sumBySet(rows: RecordList): Promise<boolean> {
    const { sets, sums } = this;
    sets.clear();
    return rows.scan((record) => {
      const eta = numberIn(record);
      if (Number.isNaN(eta)) return true;
      const known = sets.size;
      const set = sets.numberOf(record);
      if (set < 0) return false;
      const largest = sums[2 * set];
      if (set < known && eta <= largest) {
        sums[2 * set + 1] += Math.exp(eta - largest);
      } else {
        sums[2 * set + 1] = set < known ? sums[2 * set + 1] * Math.exp(largest - eta) + 1 : 1;
        sums[2 * set] = eta;
      }
      return true;
    });
  }

  /** One probability for each of `rows`, in their order, held in `into`. */
  private async normalise(rows: RecordList, into: RecordSpill, depth: number): Promise<RecordCursor> {
    const { sets, sums } = this;
    const shares = new RecordList(into);
    if (await this.sumBySet(rows)) {
      await rows.scan((record) => {
        const eta = numberIn(record);
        const set = Number.isNaN(eta) ? 0 : sets.numberOf(record);
        shares.addNumber(Math.exp(eta - sums[2 * set]) / sums[2 * set + 1]);
      });
      return shares.cursor();
    }
    return into.withNested(async (nested) => {
      const parts: RecordCursor[] = [];
      for (const part of await rows.partition(nested, depth)) parts.push(await this.normalise(part, nested, depth + 1));
      await rows.scan((record) => {
        const part = parts[record.partition(depth)];
        part.next();
        shares.addNumber(numberIn(part));
      });
      return shares.cursor();
    });
  }
}
