import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Address } from './address.js';
import type { HessianKernels } from './hessian-kernels.js';
import type { ScanKernels } from './scan-kernels.js';
import type { StoreKernels } from './store-kernels.js';

export type { Address };

/** The functions of assembly/index.ts, which documents them. */
export interface Kernels extends ScanKernels, StoreKernels, HessianKernels {
  addPredictions(
    table: Address,
    count: number,
    betas: Address,
    betaStride: number,
    vectorCount: number,
    eta: Address,
    stride: number,
  ): void;
  addScaled(target: Address, source: Address, factor: number, length: number): void;
  bindColumns(
    directory: Address,
    columns: Address,
    centres: Address,
    addresses: Address,
    count: number,
    rows: number,
    table: Address,
    spare: Address,
    spareEnd: Address,
  ): number;
  binomialEvaluate(y: Address, weights: Address, eta: Address, rows: number, residual: Address): number;
  centreWithinSets(x: Address, d: Address, starts: Address, sets: number, out: Address): void;
  clogitCurvature(residual: Address, weights: Address, starts: Address, cases: Address, sets: number): void;
  clogitEvaluate(
    eta: Address,
    weights: Address,
    starts: Address,
    cases: Address,
    sets: number,
    residual: Address,
    spare: Address,
  ): number;
  clogitHessianTimes(
    eta: Address,
    weights: Address,
    d: Address,
    starts: Address,
    cases: Address,
    sets: number,
    v: Address,
    out: Address,
    spare: Address,
  ): void;
  combineColumns(
    target: Address,
    matrix: Address,
    stride: number,
    factors: Address,
    count: number,
    length: number,
  ): void;
  copyBytes(target: Address, source: Address, bytes: number): void;
  countOrders(
    table: Address,
    count: number,
    weights: Address,
    starts: Address,
    cases: Address,
    sets: number,
    casesAreControls: boolean,
    out: Address,
  ): void;
  coxEvaluate(cohort: Address, weights: Address, eta: Address, residual: Address): number;
  coxHessianTimes(cohort: Address, x: Address, out: Address): void;
  crossInterleaved(
    table: Address,
    count: number,
    vectors: Address,
    vectorCount: number,
    stride: number,
    out: Address,
    outStride: number,
    spare: Address,
  ): void;
  cpoissonConstants(y: Address, starts: Address, cases: Address, sets: number, constants: Address): void;
  cpoissonEvaluate(
    y: Address,
    constants: Address,
    eta: Address,
    weights: Address,
    starts: Address,
    cases: Address,
    sets: number,
    residual: Address,
  ): number;
  cpoissonMeans(constants: Address, eta: Address, weights: Address, starts: Address, sets: number, d: Address): void;
  crossProducts(
    table: Address,
    count: number,
    vectors: Address,
    vectorCount: number,
    stride: number,
    out: Address,
    outStride: number,
  ): void;
  dot(a: Address, b: Address, length: number): number;
  dotRows(target: Address, matrix: Address, stride: number, vector: Address, count: number, length: number): void;
  expandColumn(table: Address, column: number, stride: number, target: Address): void;
  favoursInterleaving(table: Address, count: number, stride: number): number;
  fill(target: Address, value: number, length: number): void;
  gaussianEvaluate(y: Address, weights: Address, eta: Address, rows: number, residual: Address): number;
  maskWeights(weights: Address, folds: Address, fold: number, held: boolean, stride: number, out: Address): void;
  multiply(target: Address, a: Address, b: Address, length: number): void;
  poissonEvaluate(
    y: Address,
    weights: Address,
    eta: Address,
    rows: number,
    residual: Address,
    logs: Address,
    logCount: number,
  ): number;
  predictInterleaved(
    table: Address,
    count: number,
    betas: Address,
    betaStride: number,
    vectorCount: number,
    eta: Address,
    stride: number,
    spare: Address,
  ): void;
  selectRows(
    table: Address,
    count: number,
    kept: Address,
    keptCount: number,
    positions: Address,
    spare: Address,
    spareEnd: Address,
  ): number;
  setThresholds(eta: Address, starts: Address, cases: Address, sets: number, out: Address): void;
  spreadOverRows(bySet: Address, starts: Address, sets: number, byRow: Address): void;
}

let compiled: WebAssembly.Module | undefined;

export function kernelModule(): WebAssembly.Module {
  compiled ??= new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve('#kernels')));
  return compiled;
}
