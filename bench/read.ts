import { join } from 'node:path';
import { loadModel } from 'clogitnet';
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

export async function benchRead(bench: Bench): Promise<void> {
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
