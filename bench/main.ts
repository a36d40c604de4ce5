// npm run bench -- [--quick] [--only solve,costs,…] [--rounds N] [--data DIR]
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { benchClaims, benchClaimsGrowth, benchEffect } from './claims.js';
import { benchCluster } from './cluster.js';
import { benchCosts, benchStart } from './costs.js';
import { benchKernels } from './kernels.js';
import { benchMatch } from './match.js';
import type { Bench } from './measure.js';
import { benchPaperGrid } from './paper-grid.js';
import { benchRead } from './read.js';
import { benchScale } from './scale.js';
import { benchScan } from './scan.js';
import { benchSolve } from './solve.js';
import { benchStopping } from './stopping.js';
import { benchTables } from './tables.js';

const PARTS = new Map<string, (bench: Bench) => void | Promise<void>>([
  ['claims', benchClaims],
  ['growth', benchClaimsGrowth],
  ['effect', benchEffect],
  ['stopping', benchStopping],
  ['solve', benchSolve],
  ['costs', benchCosts],
  ['read', benchRead],
  ['start', benchStart],
  ['scale', benchScale],
  ['match', benchMatch],
  ['scan', benchScan],
  ['kernels', benchKernels],
  ['grid', benchPaperGrid],
  ['cluster', benchCluster],
  ['tables', benchTables],
]);
const QUICK_PARTS = ['solve', 'read', 'start', 'scale'];

const { values } = parseArgs({
  options: {
    quick: { type: 'boolean', default: false },
    only: { type: 'string' },
    rounds: { type: 'string' },
    data: { type: 'string' },
  },
});
const names = values.only?.split(',') ?? (values.quick ? QUICK_PARTS : [...PARTS.keys()]);
const unknown = names.find((name) => !PARTS.has(name));
if (unknown) throw new Error(`There is no part "${unknown}". The parts are ${[...PARTS.keys()].join(', ')}.`);

const folder = values.data ?? mkdtempSync(join(tmpdir(), 'bench-clogitnet-'));
mkdirSync(folder, { recursive: true });
const bench = { folder, quick: values.quick, rounds: Number(values.rounds ?? (values.quick ? 2 : 3)) };
console.log(
  `${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}. Figures are the median (range) of ${bench.rounds} rounds.`,
);
try {
  for (const name of names) await PARTS.get(name)?.(bench);
} finally {
  if (values.data === undefined) rmSync(folder, { recursive: true, force: true });
}
