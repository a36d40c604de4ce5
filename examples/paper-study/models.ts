import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { FitOptions } from 'clogitnet';

const shared = { outcome: 'case', lambdaMinRatio: 0.01, standardize: false, threads: 1 };
const logistic = { ...shared, family: 'binomial' };

/** The paper's four models. */
export const MODELS = {
  Conditional: { ...shared, set: 'set' },
  'No intercept': { ...logistic, exclude: 'set', intercept: false },
  'One intercept': { ...logistic, exclude: 'set' },
  'An intercept for each set': { ...logistic, unpenalized: 'set' },
} satisfies Record<string, FitOptions>;

export const isFeature = (name: string): boolean => name.startsWith('x');

export interface Average {
  mean: number;
  se: number;
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

export function average(values: readonly number[]): Average {
  const mean = sum(values) / values.length;
  const variance = sum(values.map((value) => (value - mean) ** 2)) / (values.length - 1);
  return { mean, se: Math.sqrt(variance / values.length) };
}

/** Each model's average, and its average difference from the first on the same data. */
export function compare(runs: readonly (readonly number[])[]): (Average & { difference: Average })[] {
  return runs.map((values) => ({
    ...average(values),
    difference: average(values.map((value, run) => value - runs[0][run])),
  }));
}

export async function inTemporaryFolder<Value>(work: (folder: string) => Promise<Value>): Promise<Value> {
  const folder = await mkdtemp(join(tmpdir(), 'paper-study-'));
  return work(folder).finally(() => rm(folder, { recursive: true }));
}
