import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { loadModel, type Model } from 'clogitnet';
import { openParquet } from 'clogitnet/connectors';
import { denseValues } from '../src/table/column.js';
import { largestResidual } from './kkt.js';
import { type Bench, type Fitted, MATCHED, runCommand, runFit } from './measure.js';
import { atMost, kktCell, printRow, spread, startTable } from './table.js';

interface Job {
  command: 'fit' | 'cv';
  sets: number;
  features: number;
  megabytes: number;
  path: (string | number)[];
}

/** The scores of a 1:4 study too large to hold, in two plain readings of its file. */
async function streamScores(
  parquet: string,
  { sets, features }: Job,
  coefficients: Record<string, number>,
): Promise<number[]> {
  const names = Array.from({ length: features }, (_, k) => `x${k + 1}`);
  const totals = new Float64Array(sets + 1);
  const scores = names.map(() => 0);
  for (const reading of ['totals', 'scores']) {
    const source = await openParquet(parquet);
    for await (const batch of source.batches(['set', 'case', ...names])) {
      const column = async (name: string): Promise<ArrayLike<number>> => denseValues(await batch.numbers(name));
      const eta = new Float64Array(batch.rows);
      for (const [name, beta] of Object.entries(coefficients)) {
        const x = await column(name);
        for (let row = 0; row < eta.length; row++) eta[row] += beta * x[row];
      }
      const set = Int32Array.from(await column('set'));
      if (reading === 'totals') {
        for (let row = 0; row < eta.length; row++) totals[set[row]] += Math.exp(eta[row]);
        continue;
      }
      const residual = Float64Array.from(await column('case'), (y, row) => y - Math.exp(eta[row]) / totals[set[row]]);
      for (const [k, name] of names.entries()) {
        const x = await column(name);
        for (let row = 0; row < eta.length; row++) scores[k] += x[row] * residual[row];
      }
    }
    await source.close();
  }
  return scores;
}

async function runJob(bench: Bench, job: Job): Promise<Fitted & { model: Model }> {
  const { command, sets, features, megabytes, path } = job;
  const parquet = join(bench.folder, `shuffled-${sets}-${features}.parquet`);
  if (!existsSync(parquet))
    runCommand([
      'simulate',
      '--sets',
      sets,
      '--features',
      features,
      '--effects',
      20,
      '--effect-size',
      0.2,
      '--shuffle',
      '--out',
      parquet,
    ]);
  const fitted = runFit(bench, [command, parquet, ...MATCHED, '--memory', `${megabytes}MB`, ...path]);
  const model = await loadModel(fitted.out);
  const residual = await largestResidual(
    (coefficients) => streamScores(parquet, job, coefficients),
    model,
    model.path.length,
  );
  const peak = Math.ceil(fitted.peakBytes / 1e6);
  const shape = `${(5 * sets).toLocaleString('en')} × ${features.toLocaleString('en')}`;
  const { wall, read, solve, passes } = fitted;
  printRow([
    command,
    shape,
    model.path.length,
    ...[wall, read, solve].map((seconds) => spread([seconds])),
    passes,
    model.path[model.path.length - 1].nonzero,
    peak,
    atMost([peak], megabytes),
    kktCell(residual),
  ]);
  return { ...fitted, model };
}

export async function benchScale(bench: Bench): Promise<void> {
  startTable('Shuffled Parquet under a memory budget', [
    'Command',
    'Rows × doubles',
    'λ',
    'Wall (s)',
    'Read (s)',
    'Solve (s)',
    'Full passes',
    'Non-zero',
    'Peak (MB)',
    'Budget',
    'KKT',
  ]);
  await runJob(bench, {
    command: 'fit',
    sets: 200_000,
    features: 100,
    megabytes: 384,
    path: ['--lambda-min-ratio', 0.01],
  });
  if (bench.quick) return;
  const tall = (sets: number): Job => ({
    command: 'cv',
    sets,
    features: 50,
    megabytes: 512,
    path: ['--nlambda', 10, '--lambda-min-ratio', 0.05],
  });
  const wide = (features: number): Job => ({
    command: 'fit',
    sets: 1000,
    features,
    megabytes: 512,
    path: ['--lambda-min-ratio', 0.6],
  });
  const rows = [await runJob(bench, tall(200_000)), await runJob(bench, tall(2_000_000))];
  const columns = [await runJob(bench, wide(5000)), await runJob(bench, wide(50_000))];
  startTable('Growth', ['Measure', 'Value', 'Target']);
  for (const [name, [small, large]] of Object.entries({ rows, columns })) {
    printRow([
      `Wall time, for ten times the ${name}`,
      spread([large.wall / small.wall]),
      atMost([large.wall / small.wall], 12),
    ]);
  }
  printRow(['Passes over all 50,000 columns', columns[1].passes, atMost([columns[1].passes], 15)]);
}
