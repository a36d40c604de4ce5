import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { crossValidate, fit, simulate } from '../../pipelines/index.js';
import { expectClose, expectSameCoefficients } from '../support/close.js';
import { duck } from '../support/duckdb.js';
import { ROLES } from '../support/plain-clogit.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();
const TABLES = ['path', 'coefficients', 'cv', 'folds', 'thresholds'];

const STUDIES = {
  dense: { sets: 4000, size: 6, cases: 2, features: 120, shuffle: true },
  sparse: { sets: 9000, features: 400, density: 0.02, effects: 10 },
  // More than a budget of 256MB has room for.
  large: { sets: 20_000, features: 80, effects: 6, effectSize: 0.1, shuffle: true },
};

beforeAll(async () => {
  for (const [name, design] of Object.entries(STUDIES))
    await simulate({ ...design, out: temporary(`${name}.parquet`) });
});

test.each(['dense', 'sparse'])('one, two and three threads write the same bits for a %s study', async (name) => {
  const written = [];
  for (const threads of [1, 2, 3]) {
    const out = temporary(`${name}-${threads}`);
    const model = await crossValidate(temporary(`${name}.parquet`), {
      ...ROLES,
      folds: 3,
      nlambda: 12,
      lambdaMinRatio: 0.03,
      threads,
      out,
    });
    expect(model.warnings).toEqual([]);
    written.push(TABLES.map((table) => readFileSync(`${out}/${table}.parquet`).toString('base64')));
  }
  expect(written[1]).toEqual(written[0]);
  expect(written[2]).toEqual(written[0]);
});

describe('a study that outgrows the budget', () => {
  const options = { ...ROLES, nlambda: 6, lambdaMinRatio: 0.02, tolerance: 1e-9 };

  test('fits from disk as from memory, and from several files as from one', async () => {
    const data = temporary('large.parquet');
    await duck(
      `copy (select *, abs(hash(x1) % 3) as part from '${data}') to '${temporary('parts')}' (format parquet, partition_by part, row_group_size 10000)`,
    );
    const inMemory = await fit(data, options);
    const onDisk = await fit(temporary('parts'), { ...options, exclude: 'part', memory: '256MB' });
    expect(onDisk.rowsUsed).toBe(100_000);
    expectClose(onDisk.lambdaMax, inMemory.lambdaMax, 1e-12);
    for (const { step, lambda } of inMemory.path) {
      expectSameCoefficients(
        onDisk.coefficients({ lambda: onDisk.path[step].lambda }),
        inMemory.coefficients({ lambda }),
        1e-8,
      );
    }
  });
});

test('progress comes stage by stage, and a signal cancels', async () => {
  const stages = new Set();
  const controller = new AbortController();
  const onProgress = ({ stage }) => {
    stages.add(stage);
    if (stage === 'validate') controller.abort(new Error('enough'));
  };
  const job = crossValidate(temporary('dense.parquet'), {
    ...ROLES,
    nlambda: 30,
    onProgress,
    signal: controller.signal,
  });
  await expect(job).rejects.toThrow('enough');
  expect([...stages]).toEqual(['read', 'group', 'solve', 'validate']);
});
