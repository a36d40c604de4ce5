// Simulated data, so that each example runs with no arguments.
import { existsSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { simulate } from 'clogitnet';

export const demoFolder = join(tmpdir(), `clogitnet-examples-${userInfo().uid}`);

/** 1:4 sets, in which x1 and x2 raise the odds, x3 and x4 lower them, and the other features do nothing. */
export async function demoStudy(name: string, seed = 1): Promise<string> {
  const out = join(demoFolder, name);
  if (!existsSync(out)) await simulate({ sets: 400, size: 5, features: 12, effects: 4, seed, out });
  return out;
}

/** One study for each year, in hive partitions. Each year numbers its sets from 1. */
export async function demoWarehouse(): Promise<string> {
  for (const year of [2022, 2023, 2024]) await demoStudy(`warehouse/year=${year}/part-0.parquet`, year);
  return join(demoFolder, 'warehouse');
}
