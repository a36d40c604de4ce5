import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { crossValidate, fit, score } from '../pipelines/index.js';
import { expectClose, expectSameCoefficients } from './support/close.js';
import { duck } from './support/duckdb.js';
import { lacksShared, sharedPath } from './support/shared.js';
import { temporaryPaths } from './support/temporary.js';

const temporary = temporaryPaths();
const names = lacksShared ? ['absent'] : readdirSync(sharedPath('reference')).filter((name) => name.endsWith('.json'));

describe.skipIf(lacksShared)('the reference studies', () => {
  describe.each(names)('%s', (name) => {
    const reference = lacksShared ? {} : JSON.parse(readFileSync(sharedPath(`reference/${name}`), 'utf8'));
    const { set, outcome, alpha, standardize, features, unpenalized } = reference;
    const lambda = reference.path?.map((step) => step.lambda);
    const options = { set, outcome, alpha, standardize, features, unpenalized, lambda, tolerance: 1e-9 };
    const data = sharedPath(`reference/${reference.data}`);

    test('the path', async () => {
      const model = await fit(data, options);
      expect([model.rowsUsed, model.setsUsed]).toEqual([reference.rowsUsed, reference.setsUsed]);
      if (reference.lambdaMax) expectClose(model.lambdaMax, reference.lambdaMax);
      expect(model.path.map((step) => step.lambda)).toEqual(lambda);
      reference.path.forEach((step, k) => {
        expect(model.path[k].converged).toBe(true);
        expect(model.path[k].kkt).toBeLessThanOrEqual(1e-9);
        expectClose(model.path[k].loglik, step.loglik);
        const coefficients = model.coefficients({ lambda: step.lambda });
        expect(Object.keys(coefficients).sort()).toEqual(Object.keys(step.coefficients).sort());
        expectSameCoefficients(coefficients, step.coefficients);
      });
    });

    if (reference.cv) {
      test('cross-validation', async () => {
        const { cv } = await crossValidate(data, { ...options, foldColumn: reference.cv.foldColumn });
        expect(cv.points).toHaveLength(reference.cv.mean.length);
        cv.points.forEach((point, k) => {
          expectClose(point.mean, reference.cv.mean[k]);
          expectClose(point.se, reference.cv.se[k]);
        });
      });
    }

    if (reference.scoring) {
      test('scoring', async () => {
        const { scoring } = reference;
        const out = temporary(name);
        await fit(data, { ...options, out });
        const [{ mean }] = await duck(
          `select mean from '${out}/thresholds.parquet' where "lambda" = ${scoring.lambda}`,
        );
        expectClose(mean, scoring.meanThreshold);
        for (const [rule, cases] of [
          ['mean', scoring.casesByMean],
          ['committee', scoring.casesByCommittee],
        ]) {
          const scores = temporary(`${name}-${rule}.parquet`);
          await score(data, { model: out, out: scores, lambda: scoring.lambda, rule, keep: [...set, outcome] });
          // The reference counts the rows that the fit used.
          const informative = `select "${set}" from '${scores}' group by all having min(${outcome}) < max(${outcome})`;
          const [{ called }] = await duck(
            `select sum(predicted)::int as called from '${scores}' where "${set}" in (${informative})`,
          );
          expect(called).toBe(cases);
        }
      });
    }
  });
});
