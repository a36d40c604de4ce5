import type { Address } from './address.js';
import type { JoinKernels } from './join-kernels.js';

/** The functions of assembly/index.ts that build the store. */
export interface StoreKernels extends JoinKernels {
  compareKeys(keys: Address, ends: Address, a: number, b: number): number;
  countPieces(
    rows: Address,
    count: number,
    partition: Address,
    values: Address,
    byRow: boolean,
    counts: Address,
  ): number;
  dealRows(
    hashes: Address,
    rows: number,
    bits: number,
    partition: Address,
    position: Address,
    order: Address,
    counts: Address,
  ): void;
  decodeSnappy(input: Address, inputLength: number, output: Address, outputLength: number): number;
  describeColumn(values: Address, rows: number, range: Address): number;
  fillPieces(
    rows: Address,
    count: number,
    partition: Address,
    position: Address,
    values: Address,
    byRow: boolean,
    cursors: Address,
  ): void;
  findNonzeros(values: Address, count: number, rows: Address): number;
  findUnits(sorted: Address, count: number, keys: Address, ends: Address, bounds: Address): number;
  firstCollision(sorted: Address, from: number, count: number, hashes: Address, keys: Address, ends: Address): number;
  firstOddValue(values: Address, from: number, count: number, limit: number): number;
  gatherValues(values: Address, order: Address, count: number, kind: number, out: Address): void;
  listBits(bits: Address, count: number, zero: number, firstRow: number, rows: Address, capacity: number): number;
  markTargets(rows: Address, count: number, targets: Address, marks: Address): void;
  narrowColumn(values: Address, rows: number, description: number, target: Address): void;
  orderUnits(
    sorted: Address,
    bounds: Address,
    units: number,
    outcome: Address,
    conditional: boolean,
    casesAreControls: boolean,
    order: Address,
    cases: Address,
    dropped: Address,
  ): number;
  scatterValues(values: Address, kind: number, targets: Address, count: number, out: Address): void;
  sortByHash(hashes: Address, unusable: Address, rows: number, sorted: Address, spare: Address): number;
  takeMarks(marks: Address, words: number, rows: Address): number;
  writeNumberKeys(values: Address, integers: boolean, rows: number, bytes: Address, ends: Address): number;
}
