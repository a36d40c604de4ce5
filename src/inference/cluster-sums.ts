import { TAG_PLACES } from '../passes/inference-passes.js';
import { KeyIndex } from '../workspace/record-keys.js';
import { RecordCursor, RecordList, type RecordSpill } from '../workspace/record-spill.js';

const CLUSTERS_AT_ONCE = 2 ** 14;

export interface ClusterSquares {
  clusters: number;
  /** For each value of a record: its totals within clusters, squared and added up. */
  squares: Float64Array;
}

/** Totals records by cluster. The clusters that find no room in the table wait in lists, and are totalled later. */
export class ClusterSums {
  private readonly index: KeyIndex;
  private readonly totals: Float64Array;
  private waiting: RecordList[] = [];

  constructor(
    private readonly spill: RecordSpill,
    private readonly values: number,
    capacity: number = CLUSTERS_AT_ONCE,
  ) {
    this.index = new KeyIndex(capacity);
    this.totals = new Float64Array(capacity * values);
  }

  /** Takes records as the influence pass writes them. */
  add(records: Float64Array): void {
    const record = new RecordCursor(this.spill, []);
    record.words = new Int32Array(records.buffer, records.byteOffset, 2 * records.length);
    record.view = new DataView(records.buffer, records.byteOffset, records.byteLength);
    record.valueBytes = 8 * this.values;
    for (let at = 0; at < records.length; at += TAG_PLACES + this.values) {
      if (records[at] === 0) continue;
      record.keyStart = 2 * at;
      record.keyEnd = 2 * (at + TAG_PLACES);
      record.valueStart = 4 * record.keyEnd;
      this.addRecord(record, 0);
    }
  }

  async finish(): Promise<ClusterSquares> {
    const result = { clusters: 0, squares: new Float64Array(this.values) };
    await this.flush(result, 0);
    return result;
  }

  private addRecord(record: RecordCursor, depth: number): void {
    const { totals, values } = this;
    const cluster = this.index.numberOf(record);
    if (cluster >= 0) {
      for (let k = 0; k < values; k++)
        totals[cluster * values + k] += record.view.getFloat64(record.valueStart + 8 * k, true);
      return;
    }
    const list = record.partition(depth);
    this.waiting[list] ??= new RecordList(this.spill);
    this.waiting[list].addCopy(record);
  }

  /** Adds the table's squared totals to `result`, and then those of each waiting list. */
  private async flush(result: ClusterSquares, depth: number): Promise<void> {
    const { totals, values, index, waiting } = this;
    for (let k = 0; k < index.size * values; k++) result.squares[k % values] += totals[k] ** 2;
    result.clusters += index.size;
    totals.fill(0, 0, index.size * values);
    index.clear();
    this.waiting = [];
    while (waiting.length > 0) {
      const list = waiting.pop();
      if (!list) continue;
      await list.scan((record) => this.addRecord(record, depth + 1));
      await this.flush(result, depth + 1);
    }
  }
}
