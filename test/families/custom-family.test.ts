import { writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { InputError } from '../../src/errors.js';
import { expectClose } from '../support/close.js';
import { temporaryPaths } from '../support/temporary.js';
import { glmAt } from './numeric.js';
import { resolveGlm } from './resolve-glm.js';

const path = temporaryPaths();
let modules = 0;

/** Gamma with a log link, but for the changes. */
function custom(changes = '') {
  const module = path(`family-${modules++}.mjs`);
  writeFileSync(
    module,
    `export default { link: Math.log, inverseLink: Math.exp, inverseLinkDerivative: Math.exp, variance: (m) => m * m,
      deviance: (y, m) => 2 * (y / m - 1 - Math.log(y / m)), ${changes} };`,
  );
  return resolveGlm({ name: 'custom', module });
}

it.each([
  [{ name: 'gamma', link: 'log' }, ''],
  [{ name: 'gamma' }, 'link: (m) => 1 / m, inverseLink: (e) => 1 / e, inverseLinkDerivative: (e) => -1 / e ** 2'],
  [
    { name: 'inverse-gaussian' },
    `link: (m) => m ** -2, inverseLink: (e) => e ** -0.5, inverseLinkDerivative: (e) => -0.5 * e ** -1.5,
     variance: (m) => m ** 3, deviance: (y, m) => (y - m) ** 2 / (y * m * m)`,
  ],
  [
    { name: 'gaussian' },
    'link: (m) => m, inverseLink: (e) => e, inverseLinkDerivative: () => 1, variance: () => 1, deviance: (y, m) => (y - m) ** 2',
  ],
  [
    { name: 'binomial', link: 'log' },
    'variance: (m) => m * (1 - m), deviance: (y, m) => 2 * (y * Math.log(y / m) + (1 - y) * Math.log((1 - y) / (1 - m)))',
  ],
])('equals the built-in %j', async (spec, changes) => {
  const [own, builtIn] = [await custom(changes), await resolveGlm(spec)];
  for (const mu of [0.05, 0.5, 0.9]) {
    const eta = own.link(mu);
    expectClose(Object.values(glmAt(own, 0.3, eta, 2)), Object.values(glmAt(builtIn, 0.3, eta, 2)), 1e-7);
  }
});

it('takes the range of the outcome from the deviance', async () => {
  const glm = await custom();
  expect(glm.outcomeFault(2)).toBeUndefined();
  expect(glm.outcomeFault(-2)).toMatch(/no finite deviance/);
  expect((await custom('binary: true')).outcomeFault(2)).toMatch(/from 0 to 1/);
});

it.each([
  ['variance: 1', /needs the functions variance/],
  ['binary: "yes"', /binary must be/],
  ['inverseLink: (e) => 2 ** e', /inverseLink\(link/],
  ['inverseLinkDerivative: () => 1', /inverseLinkDerivative/],
  ['variance: (m) => m', /slope of deviance/],
  ['variance: () => -1', /at least two/],
  ['deviance: (y, m) => y / m - 1 - Math.log(y / m)', /slope of deviance/],
  ['deviance: (y, m) => 2 * (y / m + Math.log(m))', /not 0/],
  ['link() { throw new Error("unfinished"); }', /unfinished/],
])('refuses %s', async (changes, message) => {
  const error = await custom(changes).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

it('names a module that is not there', async () => {
  await expect(resolveGlm({ name: 'custom', module: path('absent.mjs') })).rejects.toThrow(
    /absent\.mjs cannot be used/,
  );
});
