import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLAIMS, makeClaims, writeLong } from './claims-data.js';
import { type Bench, runCommand } from './measure.js';
import { atMost, printRow, ratios, spread, startTable } from './table.js';

export async function benchScan({ folder, rounds }: Bench): Promise<void> {
  startTable('A scan of the claims workload, on two threads', [
    'Adjusters',
    'Read (s)',
    'All (s)',
    'All ÷ read',
    'Target',
  ]);
  const [sets, long, out] = ['scan-sets.parquet', 'scan-long.parquet', 'result'].map((name) => join(folder, name));
  await writeLong(makeClaims(CLAIMS.claims), sets, long);
  const command = [
    'scan',
    sets,
    '--covariates',
    long,
    '--set',
    'set',
    '--outcome',
    'case',
    '--threads',
    2,
    '--out',
    out,
  ];
  for (const adjusters of ['', '1,2,3']) {
    const runs = Array.from({ length: rounds }, () => {
      runCommand([...command, ...(adjusters ? ['--unpenalized', adjusters] : [])]);
      return JSON.parse(readFileSync(join(out, 'model.json'), 'utf8')).seconds;
    });
    const reads = runs.map(({ read }) => read);
    const totals = runs.map(({ read, solve, write }) => read + solve + write);
    const shares = ratios(totals, reads);
    printRow([adjusters || 'none', spread(reads), spread(totals), spread(shares), adjusters ? '' : atMost(shares, 2)]);
  }
}
