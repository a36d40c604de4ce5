import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { fit } from 'clogitnet';
import { expect, test } from 'vitest';
import { studyCoverage } from '../../examples/paper-study/coverage.js';
import { selectionFigure } from '../../examples/paper-study/figures.js';
import { createStudy } from '../../examples/paper-study/generate.js';
import { isFeature, MODELS, sum } from '../../examples/paper-study/models.js';
import { studySelection } from '../../examples/paper-study/selection.js';
import { temporaryPaths } from '../support/temporary.js';

const at = temporaryPaths();

test('in pairs, an intercept for each set gives exactly twice the conditional coefficients', async () => {
  const rows = createStudy({ sets: 40, size: 2, features: 20 }, 1).draw(40);
  const slopes = async (options) =>
    Object.entries((await fit(rows, { ...options, tolerance: 1e-10 })).coefficients()).filter(([name]) =>
      isFeature(name),
    );
  const conditional = await slopes({ ...MODELS.Conditional, lambda: 3 });
  // The logistic loss is divided by the 80 rows, and the 20 penalty factors are scaled to sum to the 59 features.
  const unconditional = await slopes({ ...MODELS['An intercept for each set'], lambda: (3 / 80) * (20 / 59) });
  expect(conditional.length).toBeGreaterThan(2);
  expect(unconditional).toEqual(conditional.map(([name, value]) => [name, expect.closeTo(2 * value, 6)]));
});

test('every model finds two large effects among 20 columns, and has a curve', async () => {
  const study = await studySelection({ sets: 15, size: 10, features: 20 }, 2);
  expect(study.models.map(({ found }) => found)).toEqual(Array(4).fill([1, 1]));
  for (const { curve } of study.models) expect(curve[0]).toEqual({ sensitivity: 0, specificity: 1 });
  expect(
    selectionFigure([{ ...study, design: { size: 2, features: 100 } }]).match(/<path[^>]*L/g).length,
  ).toBeGreaterThan(8);
});

test('the command prints test errors that beat a coin, and draws them', async () => {
  const main = fileURLToPath(new URL('../../examples/paper-study/main.ts', import.meta.url));
  const args = ['--import', 'tsx', main, 'prediction', '--runs', '2', '--out', at('plots')];
  const { stdout } = await promisify(execFile)(process.execPath, args);
  const errors = [...stdout.matchAll(/^\| [^|]+ \| ([\d.]+) ±/gm)].map(([, error]) => Number(error));
  expect(errors).toHaveLength(5);
  for (const error of errors) expect(error).toBeLessThan(45);
  expect(readFileSync(at('plots', 'study-prediction.svg'), 'utf8')).toContain('Conditional, committee rule');
});

test('most intervals cover, but not all', async () => {
  const runs = (await studyCoverage(5)).slice(0, -1).flatMap((scenario) => scenario.runs);
  expect(sum(runs.map((run) => run.intervals))).toBe(100);
  const covering = sum(runs.map((run) => run.covering));
  expect(covering).toBeGreaterThanOrEqual(88);
  expect(covering).toBeLessThan(100);
});
