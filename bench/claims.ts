import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { loadModel } from 'clogitnet';
import { CLAIMS, type ClaimsDesign, makeClaims, writeLong } from './claims-data.js';
import { hasGlmnet, timeGlmnet } from './glmnet.js';
import { claimsResidual } from './kkt.js';
import { type Matrix, writeBinary } from './matrix.js';
import { type Bench, type Fitted, runAtDefaults, runCommand } from './measure.js';
import { atMost, kktCell, printRow, ratios, spread, startTable } from './table.js';

/** Each command, and the most that it may take as a share of glmnet's one path on each workload. */
const COMMANDS: [string[], Record<keyof typeof CLAIMS, number>][] = [
  [['fit'], { claims: 0.5, nested: 1 }],
  [['cv'], { claims: 1, nested: 1.5 }],
  [['cv', '--stop-at-minimum'], { claims: 0.3, nested: 0.3 }],
];

/** The study, and the arguments that name its files and roles. */
async function claimsWorkload(
  { folder }: Bench,
  name: string,
  design: ClaimsDesign,
): Promise<{ matrix: Matrix; args: string[] }> {
  const matrix = makeClaims(design);
  const [sets, covariates] = ['sets', 'covariates'].map((table) => join(folder, `${name}-${table}.parquet`));
  if (!existsSync(covariates)) await writeLong(matrix, sets, covariates);
  return { matrix, args: [sets, '--covariates', covariates, '--set', 'set', '--outcome', 'case'] };
}

const peakOf = (runs: readonly Fitted[]): number => Math.round(Math.max(...runs.map((run) => run.peakBytes)) / 1e6);

export async function benchClaims(bench: Bench): Promise<void> {
  const compares = hasGlmnet();
  startTable('The whole command on claims, at default options', [
    'Workload',
    'Command',
    'Ours (s)',
    'Reading (s)',
    'glmnet (s)',
    'Ratio',
    'Target',
    'Steps',
    'Peak (MB)',
    'KKT',
  ]);
  for (const name of ['claims', 'nested'] as const) {
    const { matrix, args } = await claimsWorkload(bench, name, CLAIMS[name]);
    const binary = join(bench.folder, `${name}.bin`);
    writeBinary(matrix, binary);
    const glmnet: number[] = [];
    const runs = COMMANDS.map((): Fitted[] => []);
    for (let round = 0; round < bench.rounds; round++) {
      if (compares) glmnet.push(timeGlmnet(matrix, binary, 'clogit'));
      for (const [k, [command]] of COMMANDS.entries())
        runs[k].push(runAtDefaults({ ...bench, folder: join(bench.folder, `command-${k}`) }, [...command, ...args]));
    }
    for (const [k, [command, targets]] of COMMANDS.entries()) {
      const walls = runs[k].map((run) => run.wall);
      const model = await loadModel(runs[k][0].out);
      const against = compares
        ? [spread(glmnet), spread(ratios(walls, glmnet)), atMost(ratios(walls, glmnet), targets[name])]
        : ['', '', ''];
      printRow([
        name,
        command.join(' '),
        spread(walls),
        spread(runs[k].map((run) => run.read)),
        ...against,
        model.path.length,
        peakOf(runs[k]),
        kktCell(await claimsResidual(matrix, model, 1)),
      ]);
    }
  }
}

export async function benchClaimsGrowth(bench: Bench): Promise<void> {
  startTable('cv --stop-at-minimum on more claims', [
    'Sets',
    'Wall (s)',
    'Ratio',
    'Target',
    'Steps',
    'Peak (MB)',
    'KKT',
  ]);
  let first = 0;
  for (const times of [1, 10]) {
    const sets = times * CLAIMS.claims.sets;
    const { matrix, args } = await claimsWorkload(bench, times === 1 ? 'claims' : 'more-claims', {
      ...CLAIMS.claims,
      sets,
    });
    const run = runAtDefaults(bench, ['cv', '--stop-at-minimum', ...args]);
    const model = await loadModel(run.out);
    first ||= run.wall;
    printRow([
      sets,
      spread([run.wall]),
      spread([run.wall / first]),
      atMost([run.wall / first], 12),
      model.path.length,
      peakOf([run]),
      kktCell(await claimsResidual(matrix, model, 1)),
    ]);
  }
}

export async function benchEffect(bench: Bench): Promise<void> {
  startTable('One exposure on claims', ['effect (s)', 'cv --stop-at-minimum (s)', 'Ratio', 'Target']);
  const { args } = await claimsWorkload(bench, 'claims', CLAIMS.claims);
  const [effect, cv]: number[][] = [[], []];
  for (let round = 0; round < bench.rounds; round++) {
    effect.push(runCommand(['effect', ...args, '--exposure', 100, '--out', join(bench.folder, 'effect')]).seconds);
    cv.push(runAtDefaults(bench, ['cv', '--stop-at-minimum', ...args]).wall);
  }
  printRow([spread(effect), spread(cv), spread(ratios(effect, cv)), atMost(ratios(effect, cv), 2)]);
}
