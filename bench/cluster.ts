import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { clogitnet } from '../test/support/command.js';
import { startRedis, startWorker, stopAll } from '../test/support/redis.js';

const FEATURES = 100;

interface Timed {
  seconds: number;
  read: number;
  solve: number;
  rounds: number;
  fullPasses: number;
  /** Into Redis and out of it. */
  bytes: number;
  coefficients: Buffer;
}

type TestRedis = Awaited<ReturnType<typeof startRedis>>;

async function run(args: readonly (string | number)[]): Promise<void> {
  const { status, stderr } = await clogitnet([...args, '--quiet']);
  if (status !== 0) throw new Error(`clogitnet ${args[0]} failed: ${stderr}`);
}

async function bytesSoFar(redis: TestRedis): Promise<number> {
  const stats: string = await redis.use((client: { info(section: string): Promise<string> }) => client.info('stats'));
  return [...stats.matchAll(/^total_net_(?:in|out)put_bytes:(\d+)/gm)].reduce(
    (sum, [, bytes]) => sum + Number(bytes),
    0,
  );
}

/** The whole command, on workers that have just started. */
async function timeFit(redis: TestRedis, folder: string, study: string, count: number): Promise<Timed> {
  const start = (): ReturnType<typeof startWorker> => startWorker(redis.url, ['--root', folder, '--memory', '1GB']);
  const workers = await Promise.all(Array.from({ length: count }, start));
  const out = join(folder, 'cluster-result');
  const path = ['--set', 'set', '--outcome', 'case', '--lambda-min-ratio', 0.01, '--no-early-stop'];
  const [before, began] = [await bytesSoFar(redis), performance.now()];
  await run(['fit', study, ...path, '--redis', redis.url, '--shared', folder, '--out', out]);
  const seconds = (performance.now() - began) / 1000;
  const bytes = (await bytesSoFar(redis)) - before;
  for (const worker of workers) await worker.stop();
  const { passes, workingPasses, seconds: stages } = JSON.parse(readFileSync(join(out, 'model.json'), 'utf8'));
  const coefficients = readFileSync(join(out, 'coefficients.parquet'));
  return { seconds, ...stages, rounds: passes + workingPasses, fullPasses: passes, bytes, coefficients };
}

const middle = (runs: Timed[]): Timed => runs.toSorted((a, b) => a.seconds - b.seconds)[(runs.length - 1) >> 1];

/** Two single-thread workers against one, and what a path sends through Redis. */
export async function benchCluster({
  folder,
  quick,
  rounds,
}: {
  folder: string;
  quick: boolean;
  rounds: number;
}): Promise<void> {
  if (spawnSync('redis-server', ['--version']).status !== 0)
    return console.log('\nCluster: skipped, for want of redis-server.');
  const sets = quick ? 20_000 : 400_000;
  const study = join(folder, `cluster-${sets}.parquet`);
  await run([
    'simulate',
    '--sets',
    sets,
    '--features',
    FEATURES,
    '--effects',
    20,
    '--effect-size',
    0.2,
    '--out',
    study,
  ]);
  const runs: Timed[][] = [[], []];
  try {
    const redis = await startRedis(folder);
    for (let round = 0; round < rounds; round++)
      for (const [k, own] of runs.entries()) own.push(await timeFit(redis, folder, study, k + 1));
  } finally {
    await stopAll();
  }
  if (!runs.flat().every(({ coefficients }) => coefficients.equals(runs[0][0].coefficients)))
    throw new Error('The number of workers changed the coefficients.');
  const [one, two] = runs.map(middle);
  console.log(
    `\nCluster: ${sets} sets of 1:4 × ${FEATURES} columns, 100 λ, single-thread workers, equal coefficients\n`,
  );
  console.log('| Workers | Whole command | Read | Solve | Rounds (over all columns) | Through Redis |');
  console.log('|---|---|---|---|---|---|');
  for (const [k, { seconds, read, solve, rounds: all, fullPasses, bytes }] of [one, two].entries()) {
    const times = [seconds, read, solve].map((value) => `${value.toFixed(1)} s`).join(' | ');
    console.log(`| ${k + 1} | ${times} | ${all} (${fullPasses}) | ${(bytes / 1e6).toFixed(1)} MB |`);
  }
  const ratio = (what: 'seconds' | 'solve'): string => (one[what] / two[what]).toFixed(2);
  console.log(`\nTwo workers are ${ratio('seconds')} times as fast as one (${ratio('solve')} in the solve).`);
}
