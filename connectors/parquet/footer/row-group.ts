import { Damage, requireWithin, Unsupported } from '../fault.js';
import { MAX_GROUP_ROWS } from '../limits.js';
import type { ThriftReader } from '../thrift.js';

/** The column chunks of one row group, by leaf. */
export interface ChunkTable {
  starts: Float64Array;
  ends: Float64Array;
  valueCounts: Float64Array;
  codecs: Uint8Array;
}

/** The bounds are plain values, without a length in front. */
export interface Statistics {
  min?: Uint8Array;
  max?: Uint8Array;
  nulls?: number;
}

/** Reads a RowGroup and returns its number of rows. `readChunk` must read or skip one ColumnChunk. */
function readRowGroup(reader: ThriftReader, leaves: number, readChunk: (leaf: number) => void): number {
  let [rows, chunks] = [-1, -1];
  for (let id = reader.field(0); id; id = reader.field(id)) {
    if (id === 1) {
      chunks = reader.list();
      if (chunks !== leaves) break;
      for (let leaf = 0; leaf < leaves; leaf++) readChunk(leaf);
    } else if (id === 3) rows = reader.count();
    else reader.skip();
  }
  if (rows < 0 || chunks !== leaves) throw new Damage('a row group does not match the schema');
  requireWithin(rows, MAX_GROUP_ROWS, 'rows in one row group');
  return rows;
}

/** Calls `readField` for each field of a ColumnChunk's ColumnMetaData. */
function readChunkMetadata(reader: ThriftReader, readField: (id: number) => void): void {
  for (let outer = reader.field(0); outer; outer = reader.field(outer)) {
    if (outer === 3) for (let id = reader.field(0); id; id = reader.field(id)) readField(id);
    else if (outer === 1) {
      if (reader.binary().length > 0) throw new Unsupported('keeps its columns in other files');
    } else reader.skip();
  }
}

export function readChunkTable(reader: ThriftReader, leaves: number): ChunkTable {
  const [starts, ends, valueCounts] = [0, 1, 2].map(() => new Float64Array(leaves));
  const codecs = new Uint8Array(leaves);
  let current = 0;
  const readField = (id: number): void => {
    if (id === 4) codecs[current] = Math.min(255, reader.count());
    else if (id === 5) valueCounts[current] = reader.count();
    else if (id === 7) ends[current] = reader.count();
    else if (id === 9 || id === 11) {
      // The offsets of the first data page and of the dictionary. Writers put 0 or −1 where there is none.
      const offset = reader.integer();
      if (offset > 0 && (starts[current] === 0 || offset < starts[current])) starts[current] = offset;
    } else reader.skip();
  };
  readRowGroup(reader, leaves, (leaf) => {
    current = leaf;
    readChunkMetadata(reader, readField);
    ends[leaf] += starts[leaf];
  });
  return { starts, ends, valueCounts, codecs };
}

function readStatistics(reader: ThriftReader): Statistics {
  const statistics: Statistics = {};
  for (let id = reader.field(0); id; id = reader.field(id)) {
    if (id === 3) statistics.nulls = reader.integer();
    else if (id === 5 || id === 6) statistics[id === 5 ? 'max' : 'min'] = reader.binary().slice();
    else reader.skip();
  }
  return statistics;
}

export interface GroupSummary {
  rows: number;
  statistics?: Map<number, Statistics>;
}

/** Passes over a row group, keeping only its size and the statistics of the `wanted` leaves. */
export function skimRowGroup(reader: ThriftReader, leaves: number, wanted: ReadonlySet<number>): GroupSummary {
  const statistics = wanted.size > 0 ? new Map<number, Statistics>() : undefined;
  const rows = readRowGroup(reader, leaves, (leaf) => {
    if (!statistics || !wanted.has(leaf)) reader.skipStruct();
    else readChunkMetadata(reader, (id) => (id === 12 ? statistics.set(leaf, readStatistics(reader)) : reader.skip()));
  });
  return { rows, statistics };
}
