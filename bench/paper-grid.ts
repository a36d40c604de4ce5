import { join } from 'node:path';
import { fit } from 'clogitnet';
import { matrixResidual } from './kkt.js';
import { makeMatrix, writeParquet } from './matrix.js';
import type { Bench } from './measure.js';
import { kktCell, printRow, spread, startTable } from './table.js';

const SHAPES = [
  [10, 1],
  [20, 1],
  [40, 1],
  [10, 5],
  [20, 5],
  [40, 5],
  [20, 10],
  [40, 20],
];
const FEATURES = [100, 200, 500, 1000, 2000];

/** Table 2 of Reid and Tibshirani (2014): ten sets, a quarter of the effects ±2, the 90–10 grid and the 99% stop. */
export async function benchPaperGrid({ folder }: Bench): Promise<void> {
  startTable('Table 2 of the paper: milliseconds to solve, with / without the strong rule', [
    'Rows, cases',
    ...FEATURES.map((count) => `p = ${count}`),
    'KKT',
  ]);
  const parquet = join(folder, 'grid.parquet');
  const options = {
    set: 'set',
    outcome: 'case',
    features: 'x*',
    standardize: false,
    grid: 'hybrid:90',
    lambdaMinRatio: 1e-5,
  };
  for (const [size, cases] of SHAPES) {
    const cells: string[] = [];
    let residual = 0;
    for (const features of FEATURES) {
      const matrix = makeMatrix({ sets: 10, size, cases, features, effects: features / 4, effectSize: 2 });
      await writeParquet(matrix, parquet);
      const models = [await fit(parquet, options), await fit(parquet, { ...options, screening: false })];
      for (const model of models) residual = Math.max(residual, await matrixResidual(matrix, 'clogit', model));
      cells.push(models.map(({ seconds }) => spread([1000 * seconds.solve])).join(' / '));
    }
    printRow([`${size}, ${cases}`, ...cells, kktCell(residual)]);
  }
}
