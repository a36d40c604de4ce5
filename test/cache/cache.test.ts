import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { crossValidate, fit, InputError, loadModel, simulate, stability } from '../../dist/pipelines/index.js';
import { temporaryPaths } from '../support/temporary.js';

const at = temporaryPaths();
const roles = { set: 'set', outcome: 'case', nlambda: 12, threads: 1 };
const csv = at('study.csv');
let count = 0;
const newCache = () => at(`cache-${count++}`);
const own = (cacheDir) => join(cacheDir, `clogitnet-cache-${process.getuid()}`);
const entries = (cacheDir, prefix) =>
  fs
    .readdirSync(own(cacheDir))
    .filter((name) => name.startsWith(prefix))
    .map((name) => join(own(cacheDir), name));
const numbers = (model) => [model.path, model.cv, model.path.map(({ lambda }) => model.coefficients({ lambda }))];

function flipByte(path, share) {
  const bytes = fs.readFileSync(path);
  bytes[Math.floor(share * (bytes.length - 1))] ^= 1;
  fs.writeFileSync(path, bytes);
}

/** Cancels a job at a step of one of its stages. */
async function interrupt(job, data, options, stage, step) {
  const controller = new AbortController();
  const onProgress = (progress) => progress.stage === stage && progress.done >= step && controller.abort('stop');
  await expect(job(data, { ...options, signal: controller.signal, onProgress })).rejects.toBe('stop');
}

let plain: unknown;
beforeAll(async () => {
  for (const out of [csv, at('study.parquet')]) await simulate({ sets: 300, size: 4, features: 8, effects: 4, out });
  plain = numbers(await fit(csv, roles));
});

describe('the cached store', () => {
  it.each(['study.csv', 'study.parquet'])('spares a second reading of %s, and changes no bit', async (name) => {
    const options = { ...roles, cacheDir: newCache() };
    expect((await fit(at(name), options)).reused).toEqual({ data: false, passes: 0 });
    const stages = new Set();
    const onProgress = ({ stage }) => stages.add(stage);
    const second = await fit(at(name), { ...options, threads: 2, onProgress, out: at('second') });
    expect([...stages]).toEqual(['cache', 'solve']);
    expect((await loadModel(at('second'))).reused).toEqual({ data: true, passes: 0 });
    expect(numbers(second)).toEqual(numbers(await fit(at(name), roles)));
    const folds = await crossValidate(at(name), { ...options, alpha: 0.5 });
    expect(folds.reused.data).toBe(true);
    expect(numbers(folds)).toEqual(numbers(await crossValidate(at(name), { ...roles, alpha: 0.5 })));
  });

  it('notices a change that keeps the size and the date, and replaces the entry', async () => {
    const options = { ...roles, cacheDir: newCache() };
    const copy = at('edited.csv');
    const save = (text) => {
      fs.writeFileSync(copy, text);
      fs.utimesSync(copy, 1e9, 1e9);
    };
    save(fs.readFileSync(csv, 'utf8'));
    await fit(copy, options);
    save(fs.readFileSync(csv, 'utf8').replace(',0.', ',9.'));
    const after = await fit(copy, options);
    expect(after.reused.data).toBe(false);
    expect(numbers(after)).toEqual(numbers(await fit(copy, roles)));
    expect(numbers(after)).not.toEqual(plain);
    expect(entries(options.cacheDir, 'store-')).toHaveLength(1);
  });

  it('keeps stores of different options apart, and only the latest eight', async () => {
    const cacheDir = newCache();
    for (let sets = 100; sets < 110; sets++) {
      const model = await fit(csv, { ...roles, nlambda: 2, cacheDir, where: `set <= ${sets}` });
      expect([model.setsUsed, model.reused.data]).toEqual([sets, false]);
    }
    expect(entries(cacheDir, 'store-')).toHaveLength(8);
    for (const entry of entries(cacheDir, 'store-')) fs.utimesSync(entry, 1e9, 1e9);
    await fit(csv, { ...roles, cacheDir });
    expect(entries(cacheDir, 'store-')).toHaveLength(1);
  });

  it.each([
    ['a flipped bit in the data', (entry) => flipByte(join(entry, 'partition-0'), 0.5)],
    ['a flipped bit in the index', (entry) => flipByte(join(entry, 'index'), 0.5)],
    ['a file cut short', (entry) => fs.truncateSync(join(entry, 'partition-0'), 100)],
    ['a lost file', (entry) => fs.rmSync(join(entry, 'partition-0'))],
    ['an empty index', (entry) => fs.truncateSync(join(entry, 'index'))],
  ])('is rebuilt after %s', async (_, damage) => {
    const options = { ...roles, cacheDir: newCache() };
    await fit(csv, options);
    damage(entries(options.cacheDir, 'store-')[0]);
    for (const data of [false, true]) {
      const model = await fit(csv, options);
      expect([model.reused.data, numbers(model)]).toEqual([data, plain]);
    }
  });

  it('serves runs at once, and one whose entry is removed under it', async () => {
    const options = { ...roles, cacheDir: newCache() };
    for (const model of await Promise.all([1, 2, 3].map(() => fit(csv, options))))
      expect([numbers(model), model.warnings]).toEqual([plain, []]);
    const onProgress = () => entries(options.cacheDir, '').map((entry) => fs.rmSync(entry, { recursive: true }));
    const model = await fit(csv, { ...options, onProgress });
    expect([model.reused.data, numbers(model)]).toEqual([true, plain]);
  });

  it('is readable by its owner alone', async () => {
    const cacheDir = newCache();
    await interrupt(fit, csv, { ...roles, cacheDir }, 'solve', 3);
    const names = fs.readdirSync(cacheDir, { recursive: true });
    expect(names).toHaveLength(5);
    for (const name of names) expect(fs.statSync(join(cacheDir, name)).mode & 0o077, name).toBe(0);
  });

  it('refuses a --cache-dir that is a file', async () => {
    await expect(fit(csv, { ...roles, cacheDir: csv })).rejects.toThrow(InputError);
  });
});

describe('resuming', () => {
  it.each([
    ['fit', fit, {}, 'solve'],
    ['a relaxed cv', crossValidate, { relax: true, alpha: [1, 0.5] }, 'validate'],
    ['a Cox fit', fit, { family: 'cox', set: undefined, time: 'set' }, 'solve'],
    ['a binomial fit', fit, { family: 'binomial' }, 'solve'],
  ])('takes %s up where it stopped, with the same bits', async (_, job, extra, stage) => {
    const options = { ...roles, ...extra, cacheDir: newCache() };
    const whole = numbers(await job(csv, { ...roles, ...extra }));
    const replayed = [];
    for (const step of [2, 9]) {
      await interrupt(job, csv, options, stage, step);
      const resumed = await job(csv, { ...options, threads: 2 });
      expect(numbers(resumed)).toEqual(whole);
      expect(entries(options.cacheDir, 'journal-')).toEqual([]);
      replayed.push(resumed.reused.passes);
    }
    expect(replayed[0]).toBeGreaterThan(0);
    expect(replayed[1]).toBeGreaterThanOrEqual(replayed[0]);
  });

  it('takes up stability selection too', async () => {
    const options = { ...roles, subsamples: 4, cacheDir: newCache() };
    const controller = new AbortController();
    const onProgress = ({ stage }) => !['read', 'group'].includes(stage) && controller.abort('stop');
    await expect(stability(csv, { ...options, signal: controller.signal, onProgress })).rejects.toBe('stop');
    expect(fs.statSync(entries(options.cacheDir, 'journal-')[0]).size).toBeGreaterThan(0);
    expect((await stability(csv, options)).paths).toEqual((await stability(csv, { ...roles, subsamples: 4 })).paths);
  });

  it('drops a torn or damaged tail', async () => {
    const options = { ...roles, cacheDir: newCache() };
    const resume = async (damage) => {
      await interrupt(fit, csv, options, 'solve', 9);
      damage(entries(options.cacheDir, 'journal-')[0]);
      const model = await fit(csv, options);
      expect(numbers(model)).toEqual(plain);
      return model.reused.passes;
    };
    const all = await resume(() => {});
    expect(await resume((path) => fs.truncateSync(path, fs.statSync(path).size - 3))).toBe(all - 1);
    for (const share of [0, 0.01, 0.3, 0.7, 1]) expect(await resume((path) => flipByte(path, share))).toBeLessThan(all);
  });

  it('resumes a stream of the same rows, and no other', async () => {
    const options = { ...roles, cacheDir: newCache() };
    const bytes = fs.readFileSync(csv);
    await interrupt(fit, bytes, options, 'solve', 9);
    const other = await fit(Buffer.from(bytes.toString().replace(',0.', ',9.')), options);
    expect(other.reused).toEqual({ data: false, passes: 0 });
    const same = await fit(bytes, options);
    expect(same.reused.passes).toBeGreaterThan(0);
    expect(numbers(same)).toEqual(plain);
    expect(entries(options.cacheDir, '')).toEqual([]);
  });

  it("starts afresh when a family's module has changed", async () => {
    const family = at('family.mjs');
    const source = `export default { link: (mu) => mu, inverseLink: (eta) => eta, inverseLinkDerivative: () => 1,
      variance: () => 1, deviance: (y, mu) => (y - mu) ** 2 };`;
    const options = { ...roles, family, cacheDir: newCache() };
    for (const edit of ['', '// edited']) {
      fs.writeFileSync(family, source);
      await interrupt(fit, csv, options, 'solve', 9);
      fs.appendFileSync(family, edit);
      expect((await fit(csv, options)).reused.passes > 0).toBe(edit === '');
    }
  });
});
