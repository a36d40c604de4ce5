import * as fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { fit, loadModel, simulate } from '../../dist/pipelines/index.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { startObjectServer, startS3rver, useS3Endpoint } from '../support/object-server.js';
import { temporaryPaths } from '../support/temporary.js';

const at = temporaryPaths();
const [s3rver, web] = [await startS3rver(), await startObjectServer()];
useS3Endpoint(s3rver);
const roles = { set: 'set', outcome: 'case', features: 'x*', nlambda: 5 };
const FLAGS = ['--set', 'set', '--outcome', 'case', '--features', 'x*', '--nlambda', '5'];
const numbers = (model) => [model.path, model.path.map(({ lambda }) => model.coefficients({ lambda }))];
const bytes = (name) => fs.readFileSync(at(name));

async function succeed(args, options) {
  const end = await clogitnet(args, { cwd: at(), ...options });
  expect(end.status, end.stderr).toBe(0);
  return end;
}

let expected: unknown;
beforeAll(async () => {
  for (const name of ['study.parquet', 'study.csv', 'study.jsonl', 'study.arrows', 'study.arrow'])
    await simulate({ sets: 200, size: 4, features: 4, effects: 2, out: at(name) });
  expected = numbers(await fit(at('study.parquet'), roles));
  const study = `'${at('study.parquet')}'`;
  await duck(`
    COPY (SELECT *, 2020 + "set" % 2 AS year FROM ${study} UNION ALL SELECT * REPLACE (-x1 AS x1), 2019 FROM ${study})
      TO '${at('warehouse')}' (FORMAT parquet, PARTITION_BY year, PRESERVE_ORDER false);
    COPY (SELECT row_number() OVER () AS id, * EXCLUDE (x4) FROM ${study}) TO '${at('people.parquet')}';
    COPY (SELECT row_number() OVER () AS id, x4 FROM ${study}) TO '${at('labs.csv')}';
    COPY (SELECT "set", list({'case': "case", x1: x1, x2: x2, x3: x3, x4: x4}) AS rows FROM ${study} GROUP BY 1)
      TO '${at('sets.json')}' (ARRAY true);`);
  for (const name of ['study.parquet', 'study.csv', 'study.arrow']) web.objects.set(`/${name}`, bytes(name));
});

describe('the built command gives the same fit from', () => {
  const join = 'SELECT * FROM people JOIN labs USING (id) ORDER BY id';
  it.each([
    ['hive partitions, with --where', ['warehouse', '--where', 'year >= 2020']],
    ['a join in --sql', ['people.parquet', 'labs.csv', '--sql', join]],
    ['one JSON object for each set', ['sets.json']],
    ['gzipped JSON Lines on standard input', ['-'], () => gzipSync(bytes('study.jsonl'))],
    ['an Arrow stream on standard input', ['-'], () => bytes('study.arrows')],
    ['Parquet on a web server', [`${web.url}/study.parquet?signature=hidden`]],
    ['Feather on a web server', [`${web.url}/study.arrow`]],
    ['CSV on a web server', [`${web.url}/study.csv`]],
  ])('%s', async (name, data, input) => {
    await succeed(['fit', ...data, ...FLAGS, '--out', name], { input: input?.() });
    expect(numbers(await loadModel(at(name)))).toEqual(expected);
    expect(bytes(`${name}/model.json`).toString()).not.toContain('hidden');
  });

  it('S3 and into it, notices a changed object, and scores from there', async () => {
    const upload = (seed) =>
      simulate({ sets: 200, size: 4, features: 4, effects: 2, seed, out: 's3://bucket/in/a.parquet' });
    const args = ['fit', 's3://bucket/in/', ...FLAGS, '--out', 's3://bucket/model', '--cache-dir', 'cache', '--json'];
    const isReused = async () => JSON.parse((await succeed(args)).stdout).reused.data;
    await upload(2);
    expect([await isReused(), await isReused()]).toEqual([false, true]);
    await upload(1);
    expect(await isReused()).toBe(false);
    const model = await loadModel('s3://bucket/model');
    expect(numbers(model)).toEqual(expected);

    const { lambda } = model.path[4];
    const scoring = ['score', '-', '--model', 's3://bucket/model', '--lambda', lambda, '--keep', 'x*'];
    const { stdout } = await succeed([...scoring, '--out', '-', '--out-format', 'jsonl'], {
      input: bytes('study.csv'),
    });
    const rows = stdout.trim().split('\n').map(JSON.parse);
    const terms = Object.entries(model.coefficients({ lambda }));
    expect(rows).toHaveLength(800);
    for (const row of rows)
      expect(row.eta).toBeCloseTo(
        terms.reduce((sum, [name, beta]) => sum + beta * row[name], 0),
        12,
      );
  });
});
