import { statSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { assess, crossValidate, fit, report } from '../../dist/pipelines/index.js';
import { lacksChromium, launchChromium } from '../support/browser.js';
import { stepOf } from '../support/fitted-path.js';
import { temporaryPaths } from '../support/temporary.js';
import { storeInference, storePath, storeStability, termOf } from './made-up.js';

const at = temporaryPaths();
const train = fileURLToPath(new URL('../fixtures/train.csv', import.meta.url));
const binary = { features: 'x1,x2,x3,x4,x5', outcome: 'binary', family: 'binomial', nlambda: 20, threads: 1 };

/** Runs in the page: texts of a plot that stick out of it, or lie on each other. */
function illegibleTexts() {
  return [...document.querySelectorAll('svg[role=img]')].flatMap((svg) => {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll('text')].map((node) => [node.textContent, node.getBoundingClientRect()]);
    const meet = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 3 && b.top < a.bottom - 3;
    const isOutside = (box) =>
      box.left < frame.left - 1 ||
      box.right > frame.right + 1 ||
      box.top < frame.top - 2 ||
      box.bottom > frame.bottom + 2;
    return texts
      .filter(([, box], k) => isOutside(box) || texts.slice(0, k).some(([, other]) => meet(box, other)))
      .map(([text]) => `${svg.getAttribute('aria-label')}: ${text}`);
  });
}

describe.skipIf(lacksChromium)('in Chromium', () => {
  let browser = null;
  let page = null;
  let events = [];

  beforeAll(async () => {
    browser = await launchChromium();
    page = await (await browser.newContext({ offline: true, viewport: { width: 1000, height: 800 } })).newPage();
    page.on('request', (request) => events.push(request.url()));
    for (const name of ['console', 'pageerror', 'dialog']) page.on(name, (event) => events.push(`${name}: ${event}`));
  });
  afterAll(() => browser?.close());

  /** Opens a file, which must ask for nothing else, log nothing, and be legible. */
  async function open(file) {
    const url = pathToFileURL(file).href;
    events = [];
    await page.goto(url);
    expect(await page.evaluate(illegibleTexts)).toEqual([]);
    const faults = await page.evaluate(() => ({
      foreign: document.querySelectorAll('parsererror, script, img, iframe, foreignObject, [onerror], [onload]').length,
      broken: new XMLSerializer().serializeToString(document).match(/.{0,40}(NaN|undefined|Infinity|\[object)/g),
      isTooWide: document.documentElement.scrollWidth > innerWidth,
    }));
    expect(faults).toEqual({ foreign: 0, broken: null, isTooWide: false });
    expect(events).toEqual([url]);
  }

  const figures = () => page.$$eval('figure', (nodes) => nodes.map((node) => node.id));
  const linesOf = async (id) =>
    (await page.$$eval(`#${id} [aria-label="line"] path`, (nodes) => nodes.map((node) => node.getAttribute('d')))).map(
      (path) =>
        path
          .slice(1)
          .split('L')
          .map((point) => point.split(',').map(Number)),
    );
  const usual = ['forest', 'paths', 'cv', 'screening'];

  test.each([
    ['five columns', crossValidate, {}, usual],
    [
      'relaxed fits at two α',
      crossValidate,
      { relax: true, alpha: [0.5, 1] },
      usual.toSpliced(3, 0, 'alphas', 'relaxed'),
    ],
    ['a multinomial', crossValidate, { family: 'multinomial', outcome: 'class' }, usual],
    ['a Gaussian ridge', crossValidate, { family: 'gaussian', outcome: 'normal', alpha: 0 }, usual],
    ['a path that ends at λ = 0', crossValidate, { lambda: [0.02, 0.01, 0] }, usual],
    ['one λ, cross-validated', crossValidate, { lambda: 0.02 }, ['forest', 'cv', 'screening']],
    ['λ = 0 alone', fit, { lambda: 0 }, ['forest', 'screening']],
    ['an empty model', fit, { lambda: [200, 100] }, ['screening']],
    ['separation', fit, { features: 'x1,separating', lambda: [0.1, 0] }, ['forest', 'paths', 'screening']],
    [
      'Cox with strata',
      fit,
      { family: 'cox', time: 'time', outcome: 'event', set: 'stratum' },
      ['forest', 'paths', 'survival', 'screening'],
    ],
  ])('%s', async (name, job, options, expected) => {
    await job(train, { ...binary, ...options, out: at(name) });
    await open((await report(at(name))).page);
    expect(await figures()).toEqual(expected);
  });

  test('the ROC curve that is drawn has the area that assess found', async () => {
    await crossValidate(train, { ...binary, out: at('judged') });
    const { measures } = await assess(train, { model: at('judged'), path: true, out: at('assessment') });
    await open((await report([at('judged'), at('assessment')])).page);
    expect(await figures()).toEqual(usual.toSpliced(3, 0, 'roc', 'assessment'));
    const [[[left, bottom], [right, top]], curve] = await linesOf('roc');
    const strips = curve.slice(1).map(([x, y], k) => (x - curve[k][0]) * (bottom - (y + curve[k][1]) / 2));
    expect(strips.reduce((a, b) => a + b) / (right - left) / (bottom - top)).toBeCloseTo(measures.auc, 3);
    await open((await report(at('assessment'))).page);
    expect(await figures()).toEqual(['roc', 'assessment']);
  });

  test("with no predictor, the survival curve is Nelson and Aalen's", async () => {
    const rows = [1, 2, 3, 4].map((time) => ({ time, event: Number(time !== 2), x: time % 3 }));
    await fit(rows, { family: 'cox', time: 'time', outcome: 'event', lambda: 100, threads: 1, out: at('plain') });
    await open((await report(at('plain'))).page);
    const [curve] = await linesOf('survival');
    const [top, ...heights] = new Set(curve.map(([, y]) => y));
    const falls = [1 / 4, 1 / 4 + 1 / 2, 1 / 4 + 1 / 2 + 1].map((hazard) => 1 - Math.exp(-hazard));
    const zero = await page.$eval('#survival [aria-label="y-grid"] line', (line) => line.y1.baseVal.value);
    expect(heights.map((y) => (y - top) / (zero - top))).toEqual(falls.map((fall) => expect.closeTo(fall, 3)));
  });

  test('10,000 columns with long names, 3,000 of them chosen, make a small page', async () => {
    const label = (k) => `condition_occurrence during day -365 through 0 days relative to index: Disorder ${k}`;
    const coding = Array.from({ length: 10_000 }, (_, k) => ({ kind: 'covariate', id: `${k}102`, label: label(k) }));
    const steps = Array.from({ length: 100 }, (_, step) => {
      const entries = Array.from({ length: 30 * step }, (_, k) => [3 * k, Math.sin(k + 1) * (step - k / 30) * 0.01]);
      return stepOf(50 * 0.95 ** step, Object.fromEntries(entries));
    });
    const made = await report(await storePath(at('wide'), { coding, steps }));
    await open(made.page);
    expect(statSync(made.page).size).toBeLessThan(400_000);
    expect(await page.textContent('#paths figcaption')).toContain('2,970 enter in all');
  });

  test('the forest plot puts each estimate and limit where its axis says', async () => {
    const [fifth, half, two, five] = [0.2, 0.5, 2, 5].map(Math.log);
    const terms = [termOf('up', two, 0, five), termOf('down', half, fifth, two)];
    await open((await report(await storeInference(at('placed'), terms))).page);
    const boxes = (label) =>
      page.$$eval(`#estimates [aria-label="${label}"] > *`, (nodes) =>
        nodes.map((node) => ({ text: node.textContent, ...node.getBoundingClientRect().toJSON() })),
      );
    const middle = ({ left, right }) => (left + right) / 2;
    const ticks = await boxes('x-axis tick label');
    const tickAt = (x) => ticks.find((tick) => Math.abs(middle(tick) - x) < 1.5)?.text;
    expect((await boxes('dot')).map(middle).map(tickAt)).toEqual(['2', '0.5']);
    const [a, b, c, d] = await boxes('link');
    expect([a.left, b.right, c.left, d.right].map(tickAt)).toEqual(['1', '5', '0.2', '2']);
  });

  test('names stay text, in the page and in every SVG file', async () => {
    const names = [
      '<script>alert(1)</script>',
      '"><img src=x onerror=alert(1)>',
      '</title></svg><!--',
      "]]>&amp;' onload='x",
      '__proto__',
      'red',
      '2020',
      'a\u0000\n\u202e\uffff😀',
    ];
    const shown = [...names.slice(0, -1), 'a\\u0000\\u000a\\u202e\\uffff😀'];
    const roles = { set: [names[1]], outcome: names[0] };
    const about = { roles, warnings: names, options: { features: names } };
    const coding = names.map((column) => ({ kind: 'number', column }));
    const steps = [stepOf(2, {}), stepOf(1, { ...names.map((_, k) => k - 3.5) })];
    const terms = names.map((name) => termOf(name, 1, 0.5, 1.5));
    const frequencies = names.map((name) => [name, 0.9]);
    const folders = [
      await storePath(at('odd'), { ...about, coding, steps }),
      await storeInference(at('odd-infer'), terms, about),
      await storeStability(at('odd-stability'), frequencies, about),
    ];
    const made = await report(folders, { title: names[2] });
    await open(made.page);
    expect(await page.title()).toBe(names[2]);
    expect(await page.locator('header li').allTextContents()).toEqual(shown);
    expect(await page.locator('tbody bdi').allTextContents()).toEqual(expect.arrayContaining(shown));
    expect(made.plots).toHaveLength(6);
    for (const plot of made.plots) {
      await open(plot);
      const text = await page.evaluate(() => document.documentElement.textContent);
      if (!plot.includes('screening')) for (const name of shown) expect(text).toContain(name);
    }
  });
});
