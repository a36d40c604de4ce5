import { join } from 'node:path';
import { loadModel } from 'clogitnet';
import { CLAIMS, makeClaims, writeLong } from './claims-data.js';
import { quoted, withDuck } from './duck.js';
import { type Bench, MATCHED, runCommand, runFit } from './measure.js';
import { atMost, printRow, ratios, spread, startTable } from './table.js';
import { workload } from './workloads.js';

/** Every chunk reaches Node, but no value is converted. */
function timeFetch(parquet: string): Promise<number> {
  return withDuck(async (connection) => {
    const start = performance.now();
    const result = await connection.stream(`select "set", "case", columns('^x[0-9]+$') from ${quoted(parquet)}`);
    while ((await result.fetchChunk())?.rowCount);
    return (performance.now() - start) / 1000;
  });
}

/** The claims workload's covariates as DuckDB writes them, with whole numbers or codes such as E11.9 for ids. */
async function benchCovariates(bench: Bench): Promise<void> {
  startTable('Long covariates into the store, on two threads', ['Order', 'Numbers (s)', 'Text (s)', 'Text ÷ numbers']);
  const [sets, long, numbers, text] = ['sets', 'long', 'numbers', 'text'].map((name) =>
    join(bench.folder, `ids-${name}.parquet`),
  );
  await writeLong(makeClaims(CLAIMS.claims), sets, long);
  const orders = {
    'by row': 'rowId, t.covariateId',
    'by covariate': 't.covariateId, rowId',
    shuffled: 'hash(rowId, t.covariateId)',
  };
  for (const [name, order] of Object.entries(orders).slice(0, bench.quick ? 1 : undefined)) {
    const copy = (id: string, to: string): string =>
      `copy (select rowId, ${id} as covariateId, covariateValue from ${quoted(long)} t order by ${order}) to ${quoted(to)}`;
    const code = "'E' || (covariateId // 10) || '.' || (covariateId % 10)";
    await withDuck((connection) => connection.run(`${copy('covariateId', numbers)}; ${copy(code, text)}`));
    const seconds: number[][] = [[], []];
    for (let round = 0; round < bench.rounds; round++) {
      for (const [k, covariates] of [numbers, text].entries()) {
        const args = ['--covariates', covariates, '--set', 'set', '--outcome', 'case', '--nlambda', 1, '--threads', 2];
        seconds[k].push(runFit(bench, ['fit', sets, ...args]).read);
      }
    }
    printRow([name, spread(seconds[0]), spread(seconds[1]), spread(ratios(seconds[1], seconds[0]))]);
  }
}

export async function benchRead(bench: Bench): Promise<void> {
  await benchColumns(bench);
  await benchCovariates(bench);
}

async function benchColumns(bench: Bench): Promise<void> {
  startTable('Parquet into the store, on two threads', [
    'Workload',
    'Ours (s)',
    'DuckDB (s)',
    'Ratio',
    'Target',
    'Whole `score` command ÷ our reading',
  ]);
  for (const name of bench.quick ? (['dense'] as const) : (['dense', 'sparse'] as const)) {
    const { parquet, ratio } = await workload(bench, name);
    const [ours, duckDb, scoring]: number[][] = [[], [], []];
    for (let round = 0; round < bench.rounds; round++) {
      const { read, out } = runFit(bench, [
        'fit',
        parquet,
        ...MATCHED,
        '--nlambda',
        2,
        '--lambda-min-ratio',
        ratio,
        '--threads',
        2,
      ]);
      const { lambda } = (await loadModel(out)).path[1];
      ours.push(read);
      duckDb.push(await timeFetch(parquet));
      scoring.push(
        runCommand([
          'score',
          parquet,
          '--model',
          out,
          '--lambda',
          lambda,
          '--out',
          join(bench.folder, 'scores.parquet'),
        ]).seconds,
      );
    }
    printRow([
      name,
      spread(ours),
      spread(duckDb),
      spread(ratios(ours, duckDb)),
      atMost(ratios(ours, duckDb), 1.5),
      spread(ratios(scoring, ours)),
    ]);
  }
}
