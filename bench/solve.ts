import { loadModel, type Model } from 'clogitnet';
import { hasGlmnet, timeGlmnet } from './glmnet.js';
import { FAMILIES, type FamilyName, matrixResidual } from './kkt.js';
import { type Bench, MATCHED, runFit } from './measure.js';
import { atMost, kktCell, printRow, ratios, spread, startTable } from './table.js';
import { type WorkloadName, workload } from './workloads.js';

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
  const compares = hasGlmnet();
  startTable('Solve time', ['Workload', 'Family', 'Ours (s)', 'glmnet (s)', 'Ratio', 'Target', 'Non-zero', 'KKT']);
  for (const [name, family, target] of bench.quick ? CASES.slice(0, 3) : CASES) {
    const data = await workload(bench, name);
    const ours: number[] = [];
    const glmnet: number[] = [];
    let model: Model | undefined;
    for (let round = 0; round < bench.rounds; round++) {
      const { solve, out } = runFit(bench, ['fit', data.parquet, ...rolesOf(family), '--lambda-min-ratio', data.ratio]);
      model ??= await loadModel(out);
      ours.push(solve);
      if (compares) glmnet.push(timeGlmnet(data.matrix, data.binary, family, data.ratio));
    }
    if (!model) continue;
    const against = compares
      ? [spread(glmnet), spread(ratios(ours, glmnet)), atMost(ratios(ours, glmnet), target)]
      : ['', '', ''];
    printRow([
      name,
      family,
      spread(ours),
      ...against,
      model.path[model.path.length - 1].nonzero,
      kktCell(await matrixResidual(data.matrix, family, model)),
    ]);
  }
}
