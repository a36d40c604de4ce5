import { cpSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import Ajv from 'ajv';
import { beforeAll, describe, expect, it } from 'vitest';
import { run, simulate } from '../../dist/pipelines/index.js';
import { fixturePath } from '../fixtures/load.js';
import { duck } from '../support/duckdb.js';
import { startObjectServer, useS3Endpoint } from '../support/object-server.js';
import { declaredNames, runTimeNames } from '../support/public-interface.js';
import { temporaryPaths } from '../support/temporary.js';

const at = temporaryPaths();
const server = await startObjectServer();
const root = fileURLToPath(new URL('../..', import.meta.url));
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const { declared, ...released } = readJson(fixturePath('release/interface.json'));
const absent = (words, present = []) => words.split(', ').filter((name) => !present.includes(name));

it("keeps the release's exports, flags and fields of steps", async () => {
  const now = await runTimeNames(root);
  for (const [part, words] of Object.entries(released)) expect(absent(words, now[part]), part).toEqual([]);
});

describe.skipIf(!process.env.CI && !existsSync(`${root}dist/pipelines/index.d.ts`))('the type declarations', () => {
  let comments: Record<string, string>;
  beforeAll(() => {
    comments = declaredNames(root);
  });

  it("keep the release's types", () => {
    expect(absent(declared, Object.keys(comments))).toEqual([]);
  });

  it('have a comment on every option', () => {
    const options = Object.keys(comments).filter((name) => name.includes('.'));
    expect(options.length).toBeGreaterThan(300);
    expect(options.filter((name) => !/\w/.test(comments[name]))).toEqual([]);
  });

  it("word an option's help for a program", () => {
    expect(comments['pipelines FitOptions.nlambda']).toBe('Steps of the grid (default: 100).');
    expect(comments['pipelines FitOptions.intercept']).toBe('If false: leave out the intercept (default: true).');
    expect(comments['pipelines InferOptions.alpha']).toMatch(/^With `keepPenalty`: /);
  });
});

describe("the release's pipeline files", () => {
  const isValid = new Ajv({ allowUnionTypes: true }).compile(readJson(`${root}dist/pipeline.schema.json`));

  async function runFile(name, env) {
    const file = at(name, 'pipeline.json');
    cpSync(fixturePath(`release/pipelines/${name}.json`), file);
    expect(isValid(readJson(file))).toBe(true);
    const { steps } = await run(file, { env, threads: 1 });
    return Object.fromEntries(steps.map((step) => [step.name, step.result]));
  }

  beforeAll(async () => {
    await simulate({ sets: 150, size: 4, features: 4, effects: 2, effectSize: 1, out: at('study.parquet') });
    mkdirSync(at('cases'));
    await duck(`copy (select * exclude (set), set as set_id, 2024 as year, row_number() over () as person_id,
      1 + set % 2 as weight from '${at('study.parquet')}') to '${at('cases', 'all.parquet')}'`);
    await duck(`copy (select *, 2022 + set % 3 as year from '${at('study.parquet')}') to '${at('years.parquet')}'`);
  });

  it('runs the nightly example', async () => {
    const { lasso, scores } = await runFile('nightly', { WAREHOUSE: at('years.parquet'), OUT: at('out') });
    expect([lasso.setsUsed, scores.rows]).toEqual([100, 400]);
    expect(existsSync(at('out/model/report.html'))).toBe(true);
  });

  it("runs the manual's example", async () => {
    useS3Endpoint(server.url);
    const { scores } = await runFile('manual', { WAREHOUSE: at() });
    expect(scores).toMatchObject({ rows: 600, columns: expect.arrayContaining(['person_id']) });
    expect(JSON.parse(server.objects.get('/bucket/lasso/model.json')).setsUsed).toBe(150);
  });

  it('runs every kind of step', async () => {
    const results = await runFile('every-step', { WAREHOUSE: at() });
    for (const name of ['path', 'lasso', 'refit', 'halves', 'apparent', 'held out'])
      expect(results[name].setsUsed).toBe(150);
    expect(results.rows.rows).toBe(600);
    expect(existsSync(at('every-step/page/report.html'))).toBe(true);
  });
});
