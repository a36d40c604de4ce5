import { beforeEach, describe, expect, it } from 'vitest';
import { listObjects } from '../../connectors/bytes/s3-objects.js';
import { readSmallTable } from '../../connectors/parquet/small-table.js';
import { loadModel } from '../../pipelines/runtime/result/load-model.js';
import { ResultFolder } from '../../pipelines/runtime/result/result-folder.js';
import { fittedPathOf } from '../../src/prediction/model.js';
import { fittedPath, stepOf, validationOf } from '../support/fitted-path.js';
import { startObjectServer, startS3rver, useS3Endpoint } from '../support/object-server.js';

const [s3rver, mock] = [await startS3rver(), await startObjectServer()];
const OUT = 's3://bucket/nightly';
const TABLES = ['coefficients.parquet', 'path.parquet'];

const save = async (fitted) => (await ResultFolder.prepare(OUT)).commit(fitted);
const numbered = (k) => fittedPath({ passes: k, steps: [stepOf(k, { 0: k })] });
const validated = (k) => ({ ...numbered(k), validation: validationOf(numbered(k), { step: 0 }, { step: 0 }) });
const names = async () => (await listObjects(`${OUT}/`)).map(({ path }) => path.replace(/\/.*\//, '/')).sort();
const layout = (...others) => [...TABLES.map((name) => `_runs/${name}`), ...TABLES, 'model.json', ...others].sort();

/** The number of the stored result, whose parts must all agree. */
async function stored() {
  const { passes, steps } = fittedPathOf(await loadModel(OUT));
  expect([steps[0].lambda, steps[0].coefficients.values[0]]).toEqual([passes, passes]);
  return passes;
}

it('writes, replaces and reads a result on s3rver', async () => {
  useS3Endpoint(s3rver);
  const fitted = numbered(2);
  await save(validated(1));
  await save(fitted);
  expect(fittedPathOf(await loadModel(`${OUT}/`))).toEqual(fitted);
  expect(await names()).toEqual(layout());
});

describe('on a store that heeds conditions', () => {
  beforeEach(() => {
    useS3Endpoint(mock.url);
    mock.objects.clear();
    mock.intercept = undefined;
  });

  it("refuses a stranger's prefix, and keeps a user's objects in a result", async () => {
    mock.objects.set('/bucket/nightly/cv.parquet', Buffer.from('mine'));
    await expect(ResultFolder.prepare(OUT)).rejects.toThrow('is not an earlier result');
    mock.objects.clear();
    await save(numbered(1));
    mock.objects.set('/bucket/nightly/cv.parquet', Buffer.from('mine'));
    await save(validated(2));
    await save(numbered(3));
    expect(await names()).toEqual(layout('cv.parquet.kept'));
    expect(String(mock.objects.get('/bucket/nightly/cv.parquet.kept'))).toBe('mine');
  });

  it('holds the old result or the new, wherever a run is cut off, and the next run tidies up', async () => {
    await save(validated(1));
    const before = new Map(mock.objects);
    const outcomes = new Set();
    for (let allowed = 0, isCut = true; isCut; allowed++) {
      mock.objects.clear();
      for (const [path, bytes] of before) mock.objects.set(path, bytes);
      let changes = 0;
      mock.intercept = ({ method }, response) =>
        ['PUT', 'DELETE'].includes(method) && changes++ >= allowed && response.writeHead(403).end();
      isCut = await save(numbered(2)).then(
        () => false,
        () => true,
      );
      mock.intercept = undefined;
      const number = await stored();
      outcomes.add(number);
      await (await ResultFolder.prepare(OUT)).abort();
      expect((await readSmallTable(`${OUT}/path.parquet`))[0].lambda).toBe(number);
      if (number === 2) expect(await names()).toEqual(layout());
    }
    expect([...outcomes]).toEqual([1, 2]);
  });

  it('removes the tables of a run that died before its commit', async () => {
    await save(numbered(1));
    const [path] = [...mock.objects.keys()].filter((key) => key.includes('_runs'));
    mock.objects.set(path.replace(`-${process.pid}-`, '-99999999-'), Buffer.from('left over'));
    await (await ResultFolder.prepare(OUT)).abort();
    expect(await names()).toEqual(layout());
  });

  it('ends with one whole result when runs overlap', async () => {
    await Promise.all([validated(1), numbered(2), numbered(3)].map(save));
    const number = await stored();
    expect((await readSmallTable(`${OUT}/path.parquet`))[0].lambda).toBe(number);
    expect(await names()).toEqual(number === 1 ? layout('cv.parquet', '_runs/cv.parquet') : layout());
  });
});
