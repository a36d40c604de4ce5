import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadModel } from 'clogitnet';
import { matrixResidual } from './kkt.js';
import { type Bench, MATCHED, runCommand, runFit, runProgram } from './measure.js';
import { atLeast, atMost, kktCell, printRow, ratios, spread, startTable } from './table.js';
import { workload } from './workloads.js';

/** Cross-validation, one thread and the disk, each against the plain fit of the same round. */
export async function benchCosts(bench: Bench): Promise<void> {
  const { parquet, matrix, ratio } = await workload(bench, 'dense');
  const path = [parquet, ...MATCHED, '--lambda-min-ratio', ratio];
  const groups = matrix.columns.map((_, k) => `g${Math.floor(k / 5)}=x${k + 1}`).join();
  const variants: [string, (string | number)[], (ratios: number[]) => string][] = [
    ['10-fold cross-validation', ['cv', ...path, '--threads', 2], (values) => atMost(values, 5)],
    [
      'The group lasso, in groups of five',
      ['fit', ...path, '--threads', 2, '--group', groups],
      (values) => atMost(values, 2),
    ],
    ['One thread', ['fit', ...path, '--threads', 1], (values) => atLeast(values, 1.7)],
    ['From disk, under 384MB', ['fit', ...path, '--threads', 2, '--memory', '384MB'], (values) => atMost(values, 3)],
  ];
  startTable('The dense workload, against one fit from memory on two threads', [
    'Job',
    'Solve (s)',
    'Ratio',
    'Target',
    'KKT',
  ]);
  for (const [name, args, verdict] of variants) {
    const plain: number[] = [];
    const varied: number[] = [];
    for (let round = 0; round < bench.rounds; round++) {
      plain.push(runFit(bench, ['fit', ...path, '--threads', 2]).solve);
      varied.push(runFit(bench, args).solve);
    }
    const model = await loadModel(join(bench.folder, 'result'));
    // The check knows only the lasso's conditions.
    const kkt = args.includes('--group') ? '' : kktCell(await matrixResidual(matrix, 'clogit', model));
    printRow([name, spread(varied), spread(ratios(varied, plain)), verdict(ratios(varied, plain)), kkt]);
  }
}

const START_ROUNDS = 11;

export function benchStart({ folder }: Bench): void {
  const bdendo = fileURLToPath(new URL('../../shared/reference/bdendo.csv', import.meta.url));
  const standIn = join(folder, 'small.csv');
  runCommand(['simulate', '--sets', 63, '--features', 5, '--effects', 3, '--out', standIn]);
  const real = existsSync(bdendo);
  const data = real
    ? [bdendo, '--set', 'set', '--outcome', 'd', '--features', 'gall,hyp,est,non,age']
    : [standIn, ...MATCHED];
  startTable(`The whole command on ${real ? 'bdendo' : 'a study of the size of bdendo'}`, [
    'Command',
    'Node alone (s)',
    'More than that (s)',
    'Target',
  ]);
  for (const command of ['fit', 'cv']) {
    const bare: number[] = [];
    const extra = Array.from({ length: START_ROUNDS }, (_, round) => {
      bare.push(runProgram(process.execPath, ['-e', '']).seconds);
      return runCommand([command, ...data, '--out', join(folder, 'result')]).seconds - bare[round];
    });
    printRow([command, spread(bare), spread(extra), atMost(extra, 0.3)]);
  }
}
