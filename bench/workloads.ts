import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Design, type Matrix, makeMatrix, writeBinary, writeParquet } from './matrix.js';
import type { Bench } from './measure.js';

const dense: Design = { sets: 20_000, size: 5, cases: 1, features: 200, effects: 20, effectSize: 0.2 };
const sparse: Design = {
  sets: 40_000,
  size: 5,
  cases: 1,
  features: 10_000,
  effects: 100,
  effectSize: 0.5,
  density: () => 0.005,
};

/** From 30% to 0.03%, in no order, with about as many ones in all as the even flags have. */
const uneven = (feature: number): number => 0.3 * 1000 ** -(((feature * 0.6180339887) % 1) ** 0.32);

export const WORKLOADS = {
  dense: { design: dense, ratio: 0.01 },
  sparse: { design: sparse, ratio: 0.1 },
  paper: { design: { sets: 10, size: 40, cases: 20, features: 1000, effects: 250, effectSize: 2 }, ratio: 0.03 },
  correlated: { design: { ...dense, correlation: 0.9 }, ratio: 0.01 },
  uneven: { design: { ...sparse, density: uneven }, ratio: 0.01 },
};

export type WorkloadName = keyof typeof WORKLOADS;

export interface Workload {
  matrix: Matrix;
  ratio: number;
  parquet: string;
  binary: string;
}

const made = new Map<WorkloadName, Workload>();

export async function workload({ folder }: Bench, name: WorkloadName): Promise<Workload> {
  const known = made.get(name);
  if (known) return known;
  const { design, ratio } = WORKLOADS[name];
  const files = {
    matrix: makeMatrix(design),
    ratio,
    parquet: join(folder, `${name}.parquet`),
    binary: join(folder, `${name}.bin`),
  };
  if (!existsSync(files.parquet)) {
    writeBinary(files.matrix, files.binary);
    await writeParquet(files.matrix, files.parquet);
  }
  made.set(name, files);
  return files;
}
