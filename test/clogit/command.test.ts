import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { study, toCsv } from '../support/plain-clogit.js';
import { lacksShared, sharedPath } from '../support/shared.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();
const ROLES = ['--set', 'set', '--outcome', 'case'];

describe('bad input ends with status 2, its cause, and no result', () => {
  const rows = study({ sets: 6 });
  const changed = (changes) => toCsv(rows.map((row, k) => (k === 7 ? { ...row, ...changes } : row)));

  beforeAll(async () => {
    writeFileSync(temporary('good.csv'), toCsv(rows));
    writeFileSync(temporary('infinite.csv'), changed({ x2: 'Inf' }));
    writeFileSync(temporary('two.csv'), changed({ case: 2 }));
    writeFileSync(temporary('gap.csv'), changed({ x3: '' }));
    writeFileSync(temporary('header.csv'), 'set,case,x1\n');
    for (const name of ['empty.csv', 'empty.parquet']) writeFileSync(temporary(name), '');
    await duck(`copy (from '${temporary('good.csv')}') to '${temporary('good.parquet')}'`);
    writeFileSync(temporary('cut.parquet'), readFileSync(temporary('good.parquet')).subarray(0, -100));
  });

  test.each([
    ['fit good.csv --features x1,xx2', /no column "xx2".* Did you mean "x2"\?/],
    ['fit good.csv --unpenalized x7', /--unpenalized names "x7", which is not among the features/],
    ['fit infinite.csv', /infinite\.csv, line 9: column "x2" has an infinite value/],
    ['fit two.csv', /two\.csv, line 9: column "case" has 2, .* --case/],
    ['fit gap.csv --missing error', /gap\.csv, line 9: column "x3" has no value/],
    ['fit cut.parquet', /cut\.parquet .*cut off/],
    ['fit empty.parquet', /empty\.parquet is empty/],
    ['fit empty.csv', /empty\.csv is empty/],
    ['fit header.csv', /no rows/],
    ['fit good.csv --weights x5', /weight/],
    ['fit good.csv --features x1,case', /"case" cannot be a feature/],
    ['cv good.parquet', /more folds \(10\) than the 6 sets/],
    ['cv good.csv --fold-column x5', /Set \d has different values in the fold column "x5"/],
    ['fit good.csv --alpha 2', /--alpha must be .* from 0 to 1/],
    ['fit good.csv --alpha 1,0.5', /--alpha takes one value/],
    ['fit good.csv --grid hybrid:200', /more linear steps than --nlambda/],
    ['fit good.csv --memory 10MB', /--memory must be at least/],
    ['fit good.csv --family clogti', /Did you mean "clogit"/],
    ['fit good.csv --lamda 1', /--lamda/],
  ])('%s', async (line, cause) => {
    const before = readdirSync(temporary());
    const { status, stdout, stderr } = await clogitnet([...line.split(' '), ...ROLES, '--out', 'result', '--quiet'], {
      cwd: temporary(),
    });
    expect({ status, stdout, stderr }).toEqual({ status: 2, stdout: '', stderr: expect.stringMatching(cause) });
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(readdirSync(temporary())).toEqual(before);
  });

  test('--out never destroys a folder that is not a result', async () => {
    mkdirSync(temporary('thesis'));
    writeFileSync(temporary('thesis', 'model.json'), '{"mine": true}');
    const { status } = await clogitnet(['fit', temporary('good.csv'), ...ROLES, '--out', temporary('thesis')]);
    expect(status).toBe(2);
    expect(readFileSync(temporary('thesis', 'model.json'), 'utf8')).toBe('{"mine": true}');
    expect(existsSync(temporary('thesis', 'path.parquet'))).toBe(false);
  });
});

test.skipIf(lacksShared)(
  'on bdendo, oestrogen enters first and cross-validation keeps about three predictors',
  async () => {
    const [data, out] = [temporary('bdendo.parquet'), temporary('bdendo')];
    await duck(
      `copy (from read_csv('${sharedPath('reference/bdendo.csv')}', nullstr = 'NA', auto_type_candidates = ['BIGINT', 'VARCHAR'])) to '${data}'`,
    );
    const { status } = await clogitnet([
      'cv',
      data,
      '--set',
      'set',
      '--outcome',
      'd',
      '--features',
      'gall,hyp,est,non,age',
      '--out',
      out,
    ]);
    expect(status).toBe(0);
    expect(await duck(`select feature from '${out}/coefficients.parquet' where step = 1`)).toEqual([
      { feature: 'est=Yes' },
    ]);
    const kept = await duck(
      `select feature from '${out}/coefficients.parquet' join '${out}/cv.parquet' using (step) where is_min order by 1`,
    );
    expect(kept.map(({ feature }) => feature)).toEqual(['est=Yes', 'gall=Yes', 'non=Yes']);
  },
);
