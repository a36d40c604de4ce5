import type { Address } from './address.js';

/** The kernels that build a quadratic model and minimise it. assembly/ documents them. */
export interface HessianKernels {
  addFreeProducts(
    starts: Address,
    members: Address,
    offsets: Address,
    count: number,
    base: Address,
    factors: Address,
    width: number,
    beta: Address,
    terms: Address,
    size: number,
    out: Address,
    spare: Address,
  ): void;
  multiplyBlocks(
    starts: Address,
    members: Address,
    offsets: Address,
    count: number,
    base: Address,
    vector: Address,
    out: Address,
  ): void;
  proximalStep(
    starts: Address,
    members: Address,
    offsets: Address,
    count: number,
    base: Address,
    beta: Address,
    score: Address,
    moves: Address,
    terms: Address,
    size: number,
    goal: number,
    spare: Address,
  ): void;
  cholesky(matrix: Address, size: number, floor: number): void;
  choleskySolve(factor: Address, size: number, vector: Address): void;
  countRowFlags(table: Address, count: number, rows: number, lengths: Address, spare: Address): void;
  listRowFlags(
    table: Address,
    first: number,
    count: number,
    rows: number,
    limit: number,
    ends: Address,
    lists: Address,
    spare: Address,
  ): void;
  voteForContainers(
    table: Address,
    first: number,
    count: number,
    rows: number,
    limit: number,
    starts: Address,
    lists: Address,
    shares: Address,
    hits: Address,
    evidences: Address,
    bits: number,
    out: Address,
    spare: Address,
  ): void;
  sweepDense(
    matrix: Address,
    beta: Address,
    score: Address,
    terms: Address,
    size: number,
    sweeps: number,
    goal: number,
    report: Address,
  ): number;
  addFlagBlocks(
    table: Address,
    first: number,
    count: number,
    offsets: Address,
    d: Address,
    rows: number,
    sets: number,
    setOfRow: Address,
    inverseTotals: Address,
    marks: Address,
    setSums: Address,
    out: Address,
    spare: Address,
  ): void;
  gatherTriangle(matrix: Address, size: number, indices: Address, count: number, out: Address): void;
  updateRankTwo(matrix: Address, size: number, a: Address, aFactor: number, b: Address, bFactor: number): void;
  columnMoments(
    table: Address,
    count: number,
    d: Address,
    rows: number,
    starts: Address,
    sets: number,
    enough: number,
    setOfRow: Address,
    inverseTotals: Address,
    out: Address,
    outStride: number,
  ): void;
  indexSets(d: Address, starts: Address, sets: number, setOfRow: Address, inverseTotals: Address): void;
}
