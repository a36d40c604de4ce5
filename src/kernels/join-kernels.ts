import type { Address } from './address.js';

/** The functions of assembly/join.ts. */
export interface JoinKernels {
  addToTable(slots: Address, size: number, records: Address, count: number): number;
  countEntries(
    records: Address,
    words: number,
    stride: number,
    shift: number,
    columnOf: Address,
    byColumn: Address,
    byRow: Address,
  ): void;
  findInTable(slots: Address, size: number, ids: Address, count: number, found: Address, misses: Address): number;
  packingShift(words: Address, count: number): number;
  routeEntries(
    slots: Address,
    size: number,
    least: Address,
    rowIds: Address,
    idBytes: number,
    numbers: Address,
    values: Address,
    first: number,
    end: number,
    limit: number,
    matched: Address,
    words: Address,
    buckets: Address,
    written: Address,
    count: number,
    odd: Address,
  ): number;
  sortEntriesByColumn(
    order: Address,
    rowCount: number,
    kept: number,
    rowEnds: Address,
    rowColumns: Address,
    rowValues: Address,
    cursors: Address,
    rows: Address,
    values: Address,
  ): number;
  sortEntriesByRow(
    records: Address,
    words: number,
    stride: number,
    shift: number,
    columnOf: Address,
    cursors: Address,
    columns: Address,
    values: Address,
  ): void;
  sortRecords(
    words: Address,
    values: Address,
    buckets: Address,
    count: number,
    width: number,
    stride: number,
    shift: number,
    starts: Address,
    length: number,
    sorted: Address,
  ): void;
}
