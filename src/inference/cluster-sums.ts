import { TAG_PLACES } from '../passes/inference-passes.js';
import { KeyIndex } from '../workspace/record-keys.js';
import { RecordCursor, RecordList, type RecordSpill } from '../workspace/record-spill.js';

const CLUSTERS_AT_ONCE = 2 ** 14;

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

  /** Hands over each cluster's totals, some clusters at a time, in an order that only their tags decide. Returns their number. */
  finish(visit: (totals: Float64Array) => void): Promise<number> {
    return this.flush(visit, 0);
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

  /** Hands over the table's totals, and then those of each waiting list. */
  private async flush(visit: (totals: Float64Array) => void, depth: number): Promise<number> {
    const { totals, values, index, waiting } = this;
    visit(totals.subarray(0, index.size * values));
    let clusters = index.size;
    totals.fill(0, 0, index.size * values);
    index.clear();
    this.waiting = [];
    while (waiting.length > 0) {
      const list = waiting.pop();
      if (!list) continue;
      await list.scan((record) => this.addRecord(record, depth + 1));
      clusters += await this.flush(visit, depth + 1);
    }
    return clusters;
  }
}
