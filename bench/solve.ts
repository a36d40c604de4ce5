import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { loadModel, type Model } from 'clogitnet';
import { FAMILIES, type FamilyName, matrixResidual } from './kkt.js';
import { type Bench, MATCHED, runFit, runProgram } from './measure.js';
import { atMost, kktCell, printRow, ratios, spread, startTable } from './table.js';
import { type Workload, type WorkloadName, workload } from './workloads.js';

/** The workload, the family, and the most that our time may be as a share of glmnet's. The quick form has the first three. */
const CASES: [WorkloadName, FamilyName, number][] = [
  ['dense', 'clogit', 0.33],
  ['sparse', 'clogit', 0.5],
  ['paper', 'clogit', 5],
  ['correlated', 'clogit', 0.33],
  ['uneven', 'clogit', 0.5],
  ['dense', 'gaussian', 0.5],
  ['dense', 'binomial', 0.5],
  ['dense', 'poisson', 0.5],
  ['dense', 'cox', 0.5],
];

const isInstalled = (peer: string): boolean =>
  spawnSync('Rscript', ['-e', `quit(status = !requireNamespace("${peer}", quietly = TRUE))`]).status === 0;

function timePeer(
  peer: string,
  { matrix: { design }, binary, ratio }: Workload,
  family: FamilyName,
  model: Model,
): number {
  const script = fileURLToPath(new URL('peers.R', import.meta.url));
  const shape = [design.sets, design.size, design.features, String(design.density !== undefined)];
  return Number(
    runProgram('Rscript', [script, peer, binary, ...shape, family, ratio, model.lambdaMax])
      .stdout.split('\n')
      .at(-1),
  );
}

/** The peers that fit the conditional model, once each. Only clogitL1 is exact with several cases, and it is dense only. */
function otherPeers(peers: readonly string[], data: Workload, model: Model): string {
  const { cases, density } = data.matrix.design;
  const times = peers
    .filter((peer) => (peer === 'clogitL1' ? !density : cases === 1))
    .map((peer) => {
      try {
        return `${peer} ${spread([timePeer(peer, data, 'clogit', model)])}`;
      } catch (error) {
        console.error((error as Error).message);
        return `${peer} failed`;
      }
    });
  return times.join(', ');
}

function rolesOf(family: FamilyName): string[] {
  if (family === 'clogit') return MATCHED;
  return [
    '--family',
    family,
    '--outcome',
    FAMILIES[family].outcome,
    '--features',
    'x*',
    ...(family === 'cox' ? ['--time', 'time'] : []),
  ];
}

export async function benchSolve(bench: Bench): Promise<void> {
  const hasGlmnet = isInstalled('glmnet');
  const peers = ['adelie', 'Cyclops', 'clogitL1'].filter(isInstalled);
  if (!hasGlmnet)
    console.log('\nR with glmnet is not installed, so there is no yardstick: apt-get install r-cran-glmnet');
  const head = ['Workload', 'Family', 'Ours (s)', 'glmnet (s)', 'Ratio', 'Target', 'Non-zero', 'KKT'];
  startTable('Solve time', peers.length > 0 ? [...head, 'Others (s)'] : head);
  for (const [name, family, target] of bench.quick ? CASES.slice(0, 3) : CASES) {
    const data = await workload(bench, name);
    const ours: number[] = [];
    const glmnet: number[] = [];
    let model: Model | undefined;
    for (let round = 0; round < bench.rounds; round++) {
      const { solve, out } = runFit(bench, ['fit', data.parquet, ...rolesOf(family), '--lambda-min-ratio', data.ratio]);
      model ??= await loadModel(out);
      ours.push(solve);
      if (hasGlmnet) glmnet.push(timePeer('glmnet', data, family, model));
    }
    if (!model) continue;
    const against = hasGlmnet
      ? [spread(glmnet), spread(ratios(ours, glmnet)), atMost(ratios(ours, glmnet), target)]
      : ['', '', ''];
    const others = peers.length > 0 ? [family === 'clogit' ? otherPeers(peers, data, model) : ''] : [];
    printRow([
      name,
      family,
      spread(ours),
      ...against,
      model.path[model.path.length - 1].nonzero,
      kktCell(await matrixResidual(data.matrix, family, model)),
      ...others,
    ]);
  }
}
