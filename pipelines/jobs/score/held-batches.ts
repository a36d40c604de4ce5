import { deserialize, serialize } from 'node:v8';
import type { Column } from '../../../src/table/column.js';
import { RecordList, type RecordSpill } from '../../../src/workspace/record-spill.js';

/** Batches of columns that wait, in memory or on disk, until the whole input has been seen. */
export class HeldBatches {
  private readonly records: RecordList;
  private count = 0;

  constructor(
    spill: RecordSpill,
    private readonly width: number,
  ) {
    this.records = new RecordList(spill);
  }

  /** Takes a copy. Every `width` columns make a batch. */
  add(column: Column): void {
    const bytes = serialize(column);
    const at = this.records.add(bytes.length);
    new Uint8Array(this.records.view.buffer).set(bytes, at);
    this.count++;
  }

  *[Symbol.iterator](): Iterator<Column[]> {
    const record = this.records.cursor();
    const next = (): Column => {
      record.next();
      // The arrays that come back are views of these bytes, so they must not be the cursor's own.
      return deserialize(
        Buffer.from(record.view.buffer.slice(record.valueStart, record.valueStart + record.valueBytes)),
      );
    };
    for (let done = 0; done < this.count; done += this.width) yield Array.from({ length: this.width }, next);
  }
}
