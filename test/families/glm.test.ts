import { describe, expect, it } from 'vitest';
import { InputError } from '../../src/errors.js';
import { expectClose } from '../support/close.js';
import { glmAt, slopeOf } from './numeric.js';
import { resolveGlm } from './resolve-glm.js';

const positive = ['identity', 'log', 'inverse', 'sqrt', '1/mu^2'];
const families = [
  [{ name: 'gaussian' }, ['identity', 'log', 'inverse', 'sqrt'], [-1.5, 0, 2], () => 1],
  [{ name: 'binomial' }, ['logit', 'probit', 'cloglog', 'cauchit', 'log', 'identity'], [0, 0.3, 1], (m) => m * (1 - m)],
  [{ name: 'poisson' }, positive, [0, 1, 2.5, 7, 256, 300], (m) => m],
  [{ name: 'negbin', theta: 2.5 }, ['log', 'identity', 'sqrt'], [0, 1, 7], (m) => m + (m * m) / 2.5],
  [{ name: 'gamma' }, positive, [0.2, 3], (m) => m ** 2],
  [{ name: 'inverse-gaussian' }, positive, [0.2, 3], (m) => m ** 3],
  [{ name: 'tweedie', power: 1.4 }, positive, [0, 0.2, 3], (m) => m ** 1.4],
  [{ name: 'tweedie', power: 2 + 1e-12 }, ['log'], [0.2, 3], (m) => m ** 2],
];
const models = families.flatMap(([spec, links, outcomes, variance]) =>
  links.map((link) => [`${spec.name} ${link}`, { ...spec, link }, outcomes, variance]),
);

describe.each(models)('%s', (_name, spec, outcomes, variance) => {
  it('has the derivatives of its loss, and the variance of its family', async () => {
    const glm = await resolveGlm(spec);
    for (const mu of glm.outcome === 'proportion' ? [0.02, 0.4, 0.7, 0.97] : [0.3, 1.2, 6]) {
      const eta = glm.link(mu);
      expectClose(glm.inverseLink(eta), mu, 1e-13);
      const slope = slopeOf(glm.inverseLink, eta);
      expectClose(glmAt(glm, mu, eta).loss, 0, 1e-13);
      for (const y of outcomes) {
        const at = (e) => glmAt(glm, y, e, 1.7);
        expectClose(at(eta).residual, -slopeOf((e) => at(e).loss, eta), 1e-6);
        expectClose(at(eta).observed, -slopeOf((e) => at(e).residual, eta), 1e-6);
        expectClose(at(eta).residual, (1.7 * (y - mu) * slope) / variance(mu), 1e-6);
        expectClose(at(eta).expected, (1.7 * slope * slope) / variance(mu), 1e-6);
      }
    }
  });

  it('takes nothing from a row of weight 0, and refuses NaN in any other', async () => {
    const glm = await resolveGlm(spec);
    for (const eta of [Number.NaN, Infinity, -Infinity, -1e300, 0]) {
      expect(Object.values(glmAt(glm, Number.NaN, eta, 0)).map(Math.abs)).toEqual([0, 0, 0, 0]);
    }
    for (const y of outcomes) expect(glmAt(glm, y, Number.NaN).loss).toBe(Infinity);
  });

  it('gives finite derivatives wherever the loss is finite', async () => {
    const glm = await resolveGlm(spec);
    for (const y of outcomes) {
      for (const eta of [-1e6, -800, -300, -40, 0, 40, 300, 800, 1e6]) {
        const { loss, ...derivatives } = glmAt(glm, y, eta);
        expect(loss).toBeGreaterThanOrEqual(0);
        if (loss < 1e300) expect(Object.values(derivatives).every(Number.isFinite), `${y} ${eta}`).toBe(true);
      }
    }
  });
});

it.each(['logit', 'probit', 'cloglog', 'cauchit'])('keeps relative accuracy in both tails of %s', async (link) => {
  const glm = await resolveGlm({ name: 'binomial', link });
  for (const y of [0, 1]) {
    for (const eta of [-2000, -700, -30, -19, -9, 4, 9, 30, 600]) {
      const at = (e) => glmAt(glm, y, e);
      if (at(eta).loss < 1e-290) continue;
      expectClose(-slopeOf((e) => at(e).loss, eta, 1e-7) / at(eta).residual, 1, 1e-6);
      if (Math.abs(at(eta).observed / at(eta).residual) < 1e-4) continue;
      expectClose(-slopeOf((e) => at(e).residual, eta, 1e-7) / at(eta).observed, 1, 1e-6);
    }
  }
});

it('sums thousands of logistic rows as it does one', async () => {
  const glm = await resolveGlm({ name: 'binomial' });
  const eta = Float64Array.from({ length: 5000 }, (_, row) => 3 * Math.sin(row));
  const y = eta.map((_, row) => row % 2);
  const plain = eta.reduce((sum, e, row) => sum + Math.log(1 + Math.exp(e)) - y[row] * e, 0);
  expectClose(
    glm.evaluate(
      y,
      y.map(() => 1),
      eta,
      new Float64Array(5000),
    ),
    plain,
    1e-13,
  );
});

it.each([
  ['binomial', 'log', 1, 0],
  ['binomial', 'log', 1, 0.1],
  ['binomial', 'identity', 1, 1.1],
  ['binomial', 'identity', 0, -0.1],
  ['poisson', 'identity', 0, -1],
  ['poisson', 'sqrt', 1, -1],
  ['gaussian', 'sqrt', 1, -1],
  ['gaussian', 'inverse', 1, 0],
  ['gamma', 'inverse', 1, -1],
  ['inverse-gaussian', '1/mu^2', 1, 0],
])('%s %s has an infinite loss at y = %d, η = %d', async (name, link, y, eta) => {
  expect(glmAt(await resolveGlm({ name, link }), y, eta).loss).toBe(Infinity);
});

it.each([
  [{ name: 'quasibinomial' }, 'logit', [0, 0.5, 1], [-0.1, 2]],
  [{ name: 'probit' }, 'probit', [0, 1], [2]],
  [{ name: 'gaussian' }, 'identity', [-3], [Infinity]],
  [{ name: 'quasipoisson' }, 'log', [0, 1.5], [-1]],
  [{ name: 'negbin', theta: 1 }, 'log', [0], [-1]],
  [{ name: 'gamma' }, 'inverse', [0.1], [0]],
  [{ name: 'inverse-gaussian' }, '1/mu^2', [0.1], [0]],
  [{ name: 'tweedie', power: 1.5 }, 'log', [0], [-1]],
  [{ name: 'tweedie', power: 2 }, 'log', [1], [0]],
])('%j has its default link and range', async (spec, link, good, bad) => {
  const glm = await resolveGlm(spec);
  expect(glm.spec).toEqual({ ...spec, link });
  for (const y of good) expect(glm.outcomeFault(y)).toBeUndefined();
  for (const y of [...bad, Number.NaN]) expect(glm.outcomeFault(y)).toContain(spec.name);
});

it.each([
  [{ name: 'poison' }, /Did you mean "poisson"/],
  [{ name: 'poisson', link: 'logit' }, /--link "logit".*log, identity/],
  [{ name: 'probit', link: 'logit' }, /--link/],
  [{ name: 'gaussian', link: 'constructor' }, /--link/],
  [{ name: 'negbin' }, /--theta/],
  [{ name: 'negbin', theta: 0 }, /--theta/],
  [{ name: 'tweedie' }, /--power/],
  [{ name: 'tweedie', power: 0.5 }, /--power/],
  [{ name: 'poisson', theta: 2 }, /--theta/],
  [{ name: 'gamma', power: 2 }, /--power/],
  [{ name: 'custom', module: 'family.mjs', link: 'log' }, /own link/],
])('refuses %j', async (spec, message) => {
  await expect(resolveGlm(spec)).rejects.toThrow(InputError);
  await expect(resolveGlm(spec)).rejects.toThrow(message);
});
