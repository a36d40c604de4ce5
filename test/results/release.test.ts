import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import * as library from '../../pipelines/index.js';
import { answersOf, fixture, folderOf } from '../fixtures/release/answers.js';
import { MODELS, OTHERS } from '../fixtures/release/cases.js';
import { expectClose } from '../support/close.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();
const answers = JSON.parse(readFileSync(fixture('release/answers.json'), 'utf8'));
const asJson = (value) => JSON.parse(JSON.stringify(value));

/** The same shape, and the same numbers but for the order of a sum. */
function expectSame(actual, expected, place = '') {
  if (typeof expected === 'number' && typeof actual === 'number') expectClose(actual, expected, 1e-12, place);
  else if (expected instanceof Object && actual instanceof Object) {
    expect(Object.keys(actual), place).toEqual(Object.keys(expected));
    for (const key of Object.keys(expected)) expectSame(actual[key], expected[key], `${place}/${key}`);
  } else expect(actual, place).toBe(expected);
}

describe('results that commit 2d76eeb stored', () => {
  test.each(Object.keys(MODELS))('%s has the same coefficients, scores and assessment', async (name) => {
    const found = await answersOf(library, name, MODELS[name], temporary(`${name}.jsonl`));
    expectSame(asJson(found), answers[name]);
  });

  test('estimates and selection frequencies open whole', async () => {
    expect(asJson((await library.loadInference(folderOf('infer'))).estimates)).toMatchObject(answers.infer);
    expect(asJson(await library.loadStability(folderOf('stability')))).toMatchObject(answers.stability);
  });

  test.each(Object.keys({ ...MODELS, ...OTHERS }))('%s has a report', async (name) => {
    const { page } = await library.report(folderOf(name), {
      out: temporary(name),
      lambda: name === 'fit' ? 0.1 : undefined,
    });
    const html = readFileSync(page, 'utf8');
    expect(html).toContain('<table');
    expect(html).not.toMatch(/>[^<]*\b(NaN|undefined)\b/);
    for (const feature of Object.keys(answers[name]?.coefficients ?? {}))
      if (feature !== '(Intercept)' && name !== 'relax') expect(html).toContain(feature);
  });

  test.each(['stata-missing', 'pandas-index', 'quoted-numbers', 'duration-feature'])(
    'infer refits %s on the columns as the model read them',
    async (name) => {
      const { estimates } = await library.infer(fixture(MODELS[name].data), { model: folderOf(name), threads: 1 });
      const { coefficients } = answers[name];
      expect(estimates.map(({ feature }) => feature)).toEqual(Object.keys(coefficients));
      if (MODELS[name].options.lambda[0] === 0)
        for (const { feature, coefficient } of estimates) expectClose(coefficient / coefficients[feature], 1, 1e-4);
    },
  );
});
