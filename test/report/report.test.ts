import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseHTML } from 'linkedom';
import { describe, expect, test } from 'vitest';
import { listObjects } from '../../connectors/bytes/s3-objects.js';
import { InputError, loadModel, report } from '../../pipelines/index.js';
import { logTicks, logTickText } from '../../src/report/plots/axes.js';
import { estimate, pValue, ratio } from '../../src/report/text/wording.js';
import { clogitnet } from '../support/command.js';
import { fittedPath, stepOf, validationOf } from '../support/fitted-path.js';
import { startObjectServer, useS3Endpoint } from '../support/object-server.js';
import { temporaryPaths } from '../support/temporary.js';
import { storeInference, storePath, storeStability, termOf } from './made-up.js';

const at = temporaryPaths();
const server = await startObjectServer();
const validation = validationOf(fittedPath(), { step: 2 }, { step: 1 });
const reportFiles = (folder) => readdirSync(folder).filter((name) => name.startsWith('report') || name[0] === '.');
const contents = (folder) => reportFiles(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]);

async function pageOf(folders, options) {
  const { page, plots } = await report(folders, options);
  const { document } = parseHTML(readFileSync(page, 'utf8'));
  const texts = (selector, root = document) => [...root.querySelectorAll(selector)].map((node) => node.textContent);
  const section = (heading) =>
    [...document.querySelectorAll('section')].find((node) => node.querySelector('h2').textContent === heading);
  const rows = (heading) => [...section(heading).querySelectorAll('tbody tr')].map((row) => texts('th, td', row));
  return { texts, rows, plots: plots.map((plot) => basename(plot)), all: texts('main')[0] };
}

describe('what the page says', () => {
  test('the rows and sets used and dropped, the warnings, and both choices', async () => {
    const page = await pageOf(await storePath(at('cv'), { validation, warnings: ['Mind the gap.'] }));
    expect(page.rows('Data').map((row) => row.slice(1))).toEqual([
      ['110', ''],
      ['− 6', ''],
      ['− 4', '− 1'],
      ['', '1'],
      ['', '0'],
      ['100', '20'],
    ]);
    expect(page.texts('header .caution li')).toEqual(['Mind the gap.']);
    expect(page.rows('Cross-validation')).toEqual([
      ['λ min (best)', '2', '2.714', '0.03333', '3'],
      ['λ 1se (1-SE rule)', '4', '2.857', '0.03333', '1'],
    ]);
    expect(page.rows('Penalised odds ratios')).toEqual([['age', '0.100', '1.11']]);
    expect(page.all).toContain('have no confidence intervals');
    expect(page.all).toContain('Reference levels: smoke=never.');
    expect(page.plots).toEqual(['report-forest.svg', 'report-paths.svg', 'report-cv.svg', 'report-screening.svg']);
  });

  test('--lambda chooses the fit, and covariates show their labels', async () => {
    const coding = [{ kind: 'covariate', id: '77', label: 'Diabetes' }, ...fittedPath().coding.slice(1)];
    const page = await pageOf(await storePath(at('labels'), { validation, coding }), { lambda: 3 });
    expect(page.rows('Penalised odds ratios')).toEqual([
      ['Diabetes (77)', '0.200', '1.22'],
      ['smoke=past', '−0.350', '0.70'],
      ['smoke=now', '0.167', '1.18'],
    ]);
    expect(page.texts('#paths text')).toContain('Diabetes (77)');
  });

  test('a step that did not converge is marked, and so are its estimates', async () => {
    const steps = [stepOf(8, {}), stepOf(4, { 0: 9 }, { converged: false })];
    const page = await pageOf(await storePath(at('failed'), { steps }));
    expect(page.texts('.caution').join()).toContain('did not converge. Do not rely');
    expect(page.texts('#paths text')).toContain('× not converged');
    expect(page.all).toContain('1 of 2 steps did not converge');
  });

  test('intervals that are unbounded, terms that were left out, and the caveat after selection', async () => {
    const selection = { lambda: 4, alpha: 1, selected: 3, candidates: 4, caution: 'They ignore the selection.' };
    const terms = [
      termOf('age', Math.log(2), Math.log(1.25), Math.log(3.2)),
      termOf('dose', Infinity, Math.log(5), Infinity, { status: 'separated', interval: 'profile', pLikelihood: 1e-5 }),
      termOf('copy', Number.NaN, Number.NaN, Number.NaN, { status: 'collinear', interval: undefined, p: Number.NaN }),
    ];
    const page = await pageOf(await storeInference(at('infer'), terms, { selection }));
    expect(page.rows('Odds ratios')).toEqual([
      ['age', '0.693', '0.240', '2.00 (1.25 to 3.20)', '0.040', ''],
      ['dose', '∞', '∞', '∞ (5.00 to ∞)', '< 0.001', 'profile, separated'],
      ['copy', '–', '–', '–', '–', 'collinear, left out'],
    ]);
    expect(page.texts('#estimates [aria-description="unbounded intervals"] path')).toHaveLength(1);
    expect(page.texts('.caution')).toEqual([selection.caution]);
  });

  test('an exposure is drawn first among many terms, whatever its p', async () => {
    const terms = [...Array.from({ length: 400 }, (_, k) => termOf(`x${k}`, 1, 0.5, 1.5))];
    terms.push(termOf('drug=yes', 0.01, -1, 1, { p: 0.98 }));
    const page = await pageOf(await storeInference(at('many'), terms, { options: { unpenalized: ['drug'] } }));
    expect(page.texts('#estimates text')[0]).toBe('drug=yes');
    expect(page.all).toContain('estimates.parquet has the other 101 terms');
  });

  test('a fit, its inference and its stability share a page, each with its own rows where they differ', async () => {
    const page = await pageOf([
      await storePath(at('all'), { validation }),
      await storeStability(at('all-stability'), Object.entries({ age: 0.9, dose: 0.4 })),
      await storeInference(at('all-infer'), [termOf('age', 1, 0.5, 1.5)], { rowsUsed: 95 }),
    ]);
    expect(page.plots).toEqual(expect.arrayContaining(['report-estimates.svg', 'report-stability-paths.svg']));
    expect(page.all).toMatch(/at least 75% of 100 half-samples: 1 of 2 features.*at most 0\.625/);
    expect(page.rows('Data').flatMap(([name, rows]) => (name === 'Used' ? rows : []))).toEqual(['100', '95', '100']);
    expect(reportFiles(at('all-infer'))).toEqual([]);
  });

  test('numbers keep their meaning at every size', () => {
    expect([0, 1e-5, -0.02, 0.5, 3, -Infinity, 800].map(ratio)).toEqual([
      ...['1.00', '1.000010', '0.980', '1.65', '20.1', '0', 'exp(800)'],
    ]);
    expect([-0.5, 999.7, 1234.5, 2e-9].map(estimate)).toEqual(['−0.500', '1000', '1235', '2.00e−9']);
    expect([0.0004, 0.0496, 0.5].map(pValue)).toEqual(['< 0.001', '0.050', '0.50']);
    expect(logTicks([Math.log(0.15), Math.log(6)]).map(logTickText)).toEqual(['0.2', '0.5', '1', '2', '5']);
    expect(logTicks([-1, 2000]).map(logTickText)).toEqual(['1', '1e200', '1e400', '1e600', '1e800']);
  });
});

describe('the files', () => {
  test("a result with a report still loads, and the report goes when it is replaced; the user's files stay", async () => {
    const folder = await storePath(at('replaced'), { validation });
    writeFileSync(join(folder, 'report-mine.svg'), 'mine');
    await report(folder);
    expect((await loadModel(folder)).lambda1se).toBe(4);
    await storePath(folder);
    expect(reportFiles(folder)).toEqual(['report-mine.svg']);
  });

  test('the same results give the same bytes, and no plot of an earlier report is left', async () => {
    const folder = await storePath(at('again'));
    await report(folder);
    const first = contents(folder);
    await report([folder, await storeInference(at('again-infer'), [termOf('age', 1, 0.5, 1.5)])]);
    expect(reportFiles(folder)).toContain('report-estimates.svg');
    await report(folder);
    expect(contents(folder)).toEqual(first);
  });

  test('a cancelled or failed run leaves the earlier report as it was', async () => {
    const folder = await storePath(at('kept'), { validation });
    await report(folder);
    const first = contents(folder);
    await expect(report(folder, { lambda: 2, signal: AbortSignal.abort(new Error('stop')) })).rejects.toThrow('stop');
    expect(contents(folder)).toEqual(first);

    const out = at('blocked');
    mkdirSync(join(out, 'report.html'), { recursive: true });
    await expect(report(folder, { out })).rejects.toThrow(InputError);
    expect(readdirSync(out)).toEqual(['report.html']);
  });

  test('the command writes elsewhere with --out, and prints where', async () => {
    const folder = await storePath(at('command'));
    const { status, stdout } = await clogitnet(['report', folder, '--out', at('pages', 'new'), '--json']);
    expect(status).toBe(0);
    const { page, plots } = JSON.parse(stdout);
    expect(page).toBe(at('pages', 'new', 'report.html'));
    expect(plots.filter(existsSync)).toHaveLength(3);
    expect(reportFiles(folder)).toEqual([]);
    expect((await clogitnet(['report'])).status).toBe(2);
  });

  test('what cannot make one honest page is refused, and nothing is written', async () => {
    const folder = await storePath(at('refused'));
    const terms = [termOf('age', 1, 0.5, 1.5)];
    const other = await storeInference(at('other'), terms, { roles: { set: ['set'], outcome: 'death' } });
    cpSync(folder, at('edited'), { recursive: true });
    writeFileSync(at('edited', 'path.parquet'), 'PAR1');
    for (const [folders, options, message] of [
      [[folder, other], {}, /differ in --outcome/],
      [[folder, await storePath(at('twin'))], {}, /both results of fit or cv/],
      [folder, { lambda: 'min' }, /not cross-validated/],
      [other, { lambda: 1 }, /choose a fit on a path/],
      [folder, { out: '-' }, /cannot be written/],
      [at('edited'), {}, /damaged/],
      [at('absent'), {}, /absent/],
      [[], {}, /Name the result folder/],
    ]) {
      const error = await report(folders, options).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toMatch(message);
    }
    expect([folder, other].flatMap(reportFiles)).toEqual([]);
  });
});

test('a report is written beside a result on S3, and goes with it', async () => {
  useS3Endpoint(server.url);
  const folder = await storePath('s3://bucket/nightly', { validation });
  const stored = async () =>
    (await listObjects(`${folder}/`)).map(({ path }) => path).filter((path) => /^report/.test(path));
  const { page, plots } = await report(folder);
  expect(await stored()).toEqual([page, ...plots].map((place) => basename(place)).sort());
  await storePath(folder);
  expect(await stored()).toEqual([]);
});
