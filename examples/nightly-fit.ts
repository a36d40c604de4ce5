// A nightly fit over a partitioned warehouse:  npx tsx examples/nightly-fit.ts [WAREHOUSE] [FOLDER]
// A night with no new data skips the reading, a killed run resumes, and a failed one leaves last night's result.
import { join } from 'node:path';
import { crossValidate } from 'clogitnet';
import { demoFolder, demoWarehouse } from './demo-data.js';

const [warehouse = await demoWarehouse(), folder = demoFolder] = process.argv.slice(2);

const stop = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());

const out = join(folder, 'nightly');
const model = await crossValidate(warehouse, {
  where: 'year >= 2023', // Earlier partitions are never opened.
  set: ['year', 'set'],
  outcome: 'case',
  memory: '512MB',
  cacheDir: join(folder, 'cache'),
  out,
  signal: stop.signal,
});

for (const warning of model.warnings) console.warn(warning);
console.log(`Fitted ${model.setsUsed} sets from the ${model.reused?.data ? 'cache' : 'warehouse'}, into ${out}.`);
for (const [name, coefficient] of Object.entries(model.coefficients({ lambda: '1se' })))
  console.log(`${name}: odds ratio ${Math.exp(coefficient).toFixed(2)}`);
