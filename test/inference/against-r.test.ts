import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { infer } from '../../pipelines/index.js';
import { fixtureCases, fixturePath } from '../fixtures/load.js';
import { expectClose } from '../support/close.js';
import { lacksShared, sharedPath } from '../support/shared.js';

const expectRatio = (actual, expected, tolerance, label) => expectClose(actual / expected, 1, tolerance / 2, label);

describe.each(fixtureCases('unpenalized'))('%s', (_, { data, options, estimates, ...answer }) => {
  test('estimates, errors and profile limits', async () => {
    const found = await infer(fixturePath(data), { ...options, interval: 'profile' });
    expect(found.estimates.map((row) => [row.feature, row.status])).toEqual(
      estimates.map((row) => [row.feature, 'ok']),
    );
    estimates.forEach((expected, k) => {
      const row = found.estimates[k];
      expectClose(row.coefficient, expected.coefficient, 1e-7, row.feature);
      expectRatio(row.se, expected.se, 1e-6, `se of ${row.feature}`);
      if (expected.p > 0) expectClose(Math.log(row.p), Math.log(expected.p), 1e-6, `p of ${row.feature}`);
      expectClose(row.lower, expected.profileLower, 1e-7, `lower of ${row.feature}`);
      expectClose(row.upper, expected.profileUpper, 1e-7, `upper of ${row.feature}`);
    });
    for (const name of ['loglik', 'deviance'])
      if (typeof answer[name] === 'number') expectClose(found[name], answer[name], 1e-9, name);
    expect(found.residualDf).toBe(answer.residualDf);
    expectRatio(found.dispersion ?? 1, answer.dispersion ?? 1, 1e-7, 'dispersion');
  });

  if (!options.firth) {
    test('robust errors', async () => {
      const found = await infer(fixturePath(data), { ...options, cluster: 'cluster' });
      for (const [k, row] of found.estimates.entries()) expectRatio(row.se, estimates[k].robustSe, 1e-6, row.feature);
    });
  }
});

describe.skipIf(lacksShared)('the reference studies', () => {
  const read = (name) => JSON.parse(readFileSync(sharedPath(`reference/${name}`), 'utf8'));
  const names = lacksShared ? [] : readdirSync(sharedPath('reference')).filter((name) => name.endsWith('.json'));

  test.each(names.filter((name) => read(name).unpenalizedFit))('%s', async (name) => {
    const { data, set, outcome, features, unpenalizedFit } = read(name);
    const found = await infer(sharedPath(`reference/${data}`), { set, outcome, features });
    expectClose(found.loglik, unpenalizedFit.loglik, 1e-10);
    expect(found.estimates.map((row) => row.feature)).toEqual(Object.keys(unpenalizedFit.se));
    for (const { feature, coefficient, se, lower, ratio } of found.estimates) {
      expectRatio(coefficient, unpenalizedFit.coefficients[feature], 1e-6, feature);
      expectRatio(se, unpenalizedFit.se[feature], 1e-6, feature);
      expectRatio(coefficient - lower, 1.959963984540054 * se, 1e-12, feature);
      expect(ratio).toBe(Math.exp(coefficient));
    }
  });

  test('meadow is named and left out, and the other columns are as without it', async () => {
    const { set, outcome, unpenalizedFit } = read('bison.json');
    const found = await infer(sharedPath('reference/bison.csv'), { set, outcome });
    expect(found.warnings.join()).toMatch(/Left out meadow, which is collinear with /);
    for (const { feature, coefficient, status } of found.estimates) {
      expect(status).toBe(feature === 'meadow' ? 'collinear' : 'ok');
      if (status === 'ok') expectClose(coefficient, unpenalizedFit.coefficients[feature]);
    }
  });
});
