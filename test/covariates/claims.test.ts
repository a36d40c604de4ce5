import { readFileSync } from 'node:fs';
import { crossValidate, fit, loadModel, report } from 'clogitnet';
import { beforeAll, describe, expect, test } from 'vitest';
import { makeClaims, writeLong } from '../../bench/claims-data.js';
import { claimsResidual } from '../../bench/kkt.js';
import { progressDisplay } from '../../pipelines/cli/progress-display.js';
import { clogitnet } from '../support/command.js';
import { temporaryPaths } from '../support/temporary.js';

const scratch = temporaryPaths();
const [sets, covariates] = [scratch('sets.parquet'), scratch('covariates.parquet')];
const options = { covariates, set: 'set', outcome: 'case' };
// Codes with "recently" flags and parents: near and exact duplicates, in more than one block of rows.
const matrix = makeClaims({ sets: 3600, codes: 700, exponent: 1.35, effectsAmong: 200, parents: 170 });
beforeAll(() => writeLong(matrix, sets, covariates));

describe('on nested claims', () => {
  test('every step meets its KKT conditions, and threads change no bit', async () => {
    const path = { ...options, nlambda: 14, lambdaMinRatio: 0.01 };
    const [one, two] = [await fit(sets, { ...path, threads: 1 }), await fit(sets, { ...path, threads: 2 })];
    expect(one.path.at(-1).nonzero).toBeGreaterThan(600);
    expect(await claimsResidual(matrix, one, 1)).toBeLessThan(1.0001e-5);
    expect(two.path).toEqual(one.path);
    expect(two.coefficients({ lambda: one.path.at(-1).lambda })).toEqual(
      one.coefficients({ lambda: one.path.at(-1).lambda }),
    );
  });

  test('cv stops its folds once the curve has turned, and says so', async () => {
    const out = scratch('cv');
    // A fine grid makes the rest look costly, and a loose tolerance keeps it cheap.
    const path = ['--nlambda', 200, '--lambda-min-ratio', 0.002, '--tolerance', 0.01];
    const args = ['cv', sets, '--set', 'set', '--outcome', 'case', ...path, '--out', out, '--covariates', covariates];
    const { stdout } = await clogitnet(args);
    const model = await loadModel(out);
    const seen = [];
    const same = { nlambda: 200, lambdaMinRatio: 0.002, tolerance: 0.01 };
    const whole = await crossValidate(sets, {
      ...options,
      ...same,
      earlyStop: false,
      onProgress: (progress) => seen.push(progress),
    });
    expect(whole.cv.points.length).toBe(200);
    expect(model.cv.points.length).toBeLessThan(model.path.length);
    for (const { step, mean } of model.cv.points) expect(mean).toBeCloseTo(whole.cv.points[step].mean, 1);
    const sentence = `The folds stopped after step ${model.cv.points.length - 1}`;
    expect(stdout).toContain(sentence);
    await report(out);
    expect(readFileSync(scratch('cv', 'report.html'), 'utf8')).toContain(sentence);

    const lines = [];
    let time = 0;
    const display = progressDisplay({ write: (line) => lines.push(line) }, () => time);
    time = 5000;
    display.show(seen.findLast(({ stage }) => stage === 'validate'));
    expect(lines[0]).toMatch(/^validate step \d+, [\d,]+ features, deviance [▁-█]{12} best [\d.]+ at \d+ \(5 s\)/);
  });
});

test('three nearly equal copies of each code are solved together, in few passes', async () => {
  const copied = makeClaims({ sets: 7000, codes: 400, exponent: 1.2, effectsAmong: 200, copies: 2 });
  const [rows, long, out] = ['copied-sets.parquet', 'copied.parquet', 'copied'].map((name) => scratch(name));
  await writeLong(copied, rows, long);
  const model = await fit(rows, { ...options, covariates: long, nlambda: 14, lambdaMinRatio: 0.01, out });
  expect(await claimsResidual(copied, model, 1)).toBeLessThan(1.0001e-5);
  // With each code's copies left in separate clusters, it takes over 400.
  expect(JSON.parse(readFileSync(scratch('copied', 'model.json'), 'utf8')).workingPasses).toBeLessThan(200);
});
