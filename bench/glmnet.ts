import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Matrix } from './matrix.js';
import { runProgram } from './measure.js';

/** Says so where it is not. */
export function hasGlmnet(): boolean {
  const found = spawnSync('Rscript', ['-e', 'quit(status = !requireNamespace("glmnet", quietly = TRUE))']).status === 0;
  if (!found) console.log('\nR with glmnet is not installed, so there is no yardstick: apt-get install r-cran-glmnet');
  return found;
}

/** The seconds of one path: down to `ratio` × λmax, or without it at glmnet's defaults. A plain logistic path stands in for clogit. */
export function timeGlmnet(
  { rows, columns, outcomes }: Matrix,
  binary: string,
  family: string,
  ratio?: number,
): number {
  const script = fileURLToPath(new URL('peers.R', import.meta.url));
  const shape = [rows, columns.length, String(columns[0] instanceof Uint32Array), Object.keys(outcomes).join()];
  const model = [family === 'clogit' ? 'binomial' : family, ...(ratio ? [ratio] : [])];
  return Number(
    runProgram('Rscript', [script, binary, ...shape, ...model])
      .stdout.split('\n')
      .at(-1),
  );
}
