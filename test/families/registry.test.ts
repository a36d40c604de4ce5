import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { describeFamily, FAMILY_NAMES, familiesTaking, familiesWith } from '../../src/families/registry.js';

const root = fileURLToPath(new URL('../../', import.meta.url));

// "gamma" is also the relaxed lasso's blend, so as a bare string it proves nothing.
const QUOTED_NAME = new RegExp(`(['"\`])(${FAMILY_NAMES.filter((name) => name !== 'gamma').join('|')})\\1`);
const TESTED_NAME =
  /\b(family|spec)(\??\.name)? [!=]== ['"`]|\b(family|spec)\??\.name\.(endsWith|startsWith|includes|match)\(/;

const namesFamily = (line) => !/^\s*(\/\/|\/?\*)/.test(line) && (QUOTED_NAME.test(line) || TESTED_NAME.test(line));

it.each([
  ["if (name === 'cox') return;", true],
  ['["clogit", "binomial"].includes(name)', true],
  ["case 'multinomial':", true],
  ["layout.family.name !== 'gamma'", true],
  ["family.name.endsWith('mial')", true],
  ["if (family.riskSets) return 'gamma';", false],
])('the search for names takes %s as %s', (line, found) => expect(namesFamily(line)).toBe(found));

it("no code outside src/families spells out or tests a family's name", () => {
  const files = ['src', 'pipelines', 'connectors']
    .flatMap((top) =>
      readdirSync(root + top, { recursive: true }).map((file) => `${top}/${file}`.replaceAll('\\', '/')),
    )
    .filter((file) => /\.c?ts$/.test(file) && !file.startsWith('src/families/'));
  expect(files.length).toBeGreaterThan(100);
  const faults = files.flatMap((file) =>
    readFileSync(root + file, 'utf8')
      .split('\n')
      .flatMap((line, k) => (namesFamily(line) ? `${file}:${k + 1}: ${line.trim()}` : [])),
  );
  expect(faults, 'Ask the descriptor instead: see src/families/family.ts').toEqual([]);
});

it.each(FAMILY_NAMES)('%s has traits that agree with each other', (name) => {
  const family = describeFamily({ name });
  expect(family.spec.name).toBe(name);
  expect(describeFamily(family.spec).spec).toEqual(family.spec);
  expect(family.setRule !== undefined).toBe(family.conditional);
  expect(family.options.includes('time')).toBe(family.riskSets);
  expect(family.measures[0]).toBe('deviance');
  expect([family.thresholds, family.outcome === 'label', family.response].filter(Boolean)).toHaveLength(1);
});

it.each([
  [{ name: 'binomial' }, { title: 'Logistic regression', ratioName: 'odds ratio', firth: true }],
  [
    { name: 'binomial', link: 'log' },
    { title: 'Binomial regression', ratioName: 'ratio of means', firth: false },
  ],
  [{ name: 'quasibinomial' }, { ratioName: 'odds ratio', firth: false, perfectFitSeparates: true }],
  [{ name: 'poisson' }, { canSeparate: true, perfectFitSeparates: false }],
  [{ name: 'gaussian' }, { canSeparate: false, ratioName: undefined }],
  [
    { name: 'cox', module: 'absent.mjs' },
    { title: 'Generalised linear model', riskSets: false },
  ],
])('%j is described by %j', (spec, traits) => expect(describeFamily(spec)).toMatchObject(traits));

it('lists families for help and messages', () => {
  expect(familiesTaking('theta')).toBe('negbin');
  expect(familiesWith(({ outcome }) => outcome === 'proportion')).toBe('binomial, probit or quasibinomial');
});
