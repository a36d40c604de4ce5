import { type Column, columnLength } from '../../src/table/column.js';
import { MAX_BATCH_ROWS, type Sink } from '../../src/table/source.js';
import { createOutput } from '../bytes/create-output.js';
import { NOT_FEATURES } from './format.js';
import { ColumnEncoder } from './write/column-encoder.js';
import { FileWriter, requireDistinct } from './write/file-writer.js';
import { ChunkBuffer } from './write/page.js';
import { flatSchema, type ParquetField } from './write/schema.js';

export type { ParquetField };

export interface ParquetSinkOptions {
  /** Small writes are gathered into row groups of at most this many rows. One write is never divided. */
  rowGroupRows?: number;
}

/** The most that waits in memory for its row group to fill. */
const GATHER_BYTES = 16_000_000;

/** Writes NaN and missing values as nulls. A column may come in any form that holds its field's values. */
export async function createParquetSink(
  location: string,
  fields: readonly ParquetField[],
  { rowGroupRows = MAX_BATCH_ROWS }: ParquetSinkOptions = {},
): Promise<Sink> {
  requireDistinct(fields.map((field) => field.name));
  const schema = fields.map(flatSchema);
  const output = await createOutput(location);
  const marked = fields.flatMap(({ name, notFeature }) => (notFeature ? name : []));
  const file = new FileWriter(output, schema, marked.length > 0 ? [[NOT_FEATURES, JSON.stringify(marked)]] : []);
  const encoder = new ColumnEncoder();
  const gathered = fields.map(() => new ChunkBuffer());
  const passing = new ChunkBuffer();
  const rowBytes = fields.reduce((sum, { kind }) => sum + (kind === 'boolean' ? 1 / 8 : 8), 0);
  let gatheredRows = 0;

  async function writeGathered(): Promise<void> {
    if (gatheredRows === 0) return;
    for (const chunk of gathered) await file.addChunk(chunk);
    file.endGroup(gatheredRows);
    gatheredRows = 0;
  }

  return {
    async write(columns: readonly Column[]): Promise<void> {
      const rows = columns.length > 0 ? columnLength(columns[0]) : 0;
      if (columns.length !== fields.length || columns.some((column) => columnLength(column) !== rows)) {
        throw new Error('A write needs one column for each field, all of one length.');
      }
      const isLarge = rows >= rowGroupRows || rows * rowBytes >= GATHER_BYTES;
      if (isLarge || gatheredRows + rows > rowGroupRows) await writeGathered();
      for (const [index, field] of fields.entries()) {
        encoder.append(isLarge ? passing : gathered[index], columns[index], field);
        if (isLarge) await file.addChunk(passing);
      }
      if (isLarge) return file.endGroup(rows);
      gatheredRows += rows;
      if (gathered.reduce((sum, chunk) => sum + chunk.bytes.index, 0) >= GATHER_BYTES / 2) await writeGathered();
    },
    async finish(): Promise<void> {
      await writeGathered();
      await file.finish();
    },
    abort: (): Promise<void> => output.abort(),
  };
}
