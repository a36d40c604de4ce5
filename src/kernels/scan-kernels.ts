import type { Address } from './address.js';

/** The functions of assembly/index.ts that test each feature on its own. */
export interface ScanKernels {
  describeFeatures(table: Address, count: number, ranges: Address, out: Address, width: number): void;
  openNullModel(
    law: number,
    rows: number,
    sets: number,
    starts: Address,
    cases: Address,
    outcome: Address,
    weights: Address,
    eta: Address,
    residual: Address,
    spare: Address,
  ): void;
  singleFeatureSums(table: Address, count: number, betas: Address, out: Address, width: number): void;
  useAdjusters(values: Address, first: number, count: number, stride: number): void;
}
