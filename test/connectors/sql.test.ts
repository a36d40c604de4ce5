import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { duck } from '../support/duckdb.js';
import { readData, refusalOf, valuesOf } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const [cases, labs] = [path('cases'), path("Bob's labs.csv")];

beforeAll(async () => {
  await duck(`COPY (SELECT i AS id, i % 2 AS y FROM range(4) t(i)) TO '${cases}' (FORMAT parquet, PARTITION_BY y)`);
  writeFileSync(labs, 'Results\nid;level;code\n0;1,5;007\n1;NA;7\n3;2,5;7\n');
});

describe('--sql', () => {
  it('joins locations by their names, with text files read as usual', async () => {
    const sql = 'SELECT id, y, level, code FROM cases JOIN bob_s_labs USING (id) ORDER BY id; -- done';
    const { values, warnings } = await readData([cases, labs], { sql, where: 'id < 3', as: 'exact' });
    expect(values).toEqual({ id: ['0', '1'], y: ['0', '1'], level: ['1.5', null], code: ['007', '7'] });
    expect(await refusalOf([cases, labs], { sql })).toBe(await refusalOf(labs));
    expect(warnings.join()).toMatch(/taken as the header/);
  });

  it('calls all the data `data`, and needs none', async () => {
    const sql = 'SELECT sum(id) AS total FROM data';
    expect(await valuesOf([`${cases}/y=0`, `${cases}/y=1`], { sql })).toEqual({ total: [6] });
    expect(await valuesOf([{ id: 2n ** 62n }, { id: 1 }], { sql, as: 'exact' })).toEqual({
      total: ['4611686018427387905'],
    });
    expect(await valuesOf([], { sql: 'SELECT \'it\'\'s\' AS "a""b"' })).toEqual({ 'a"b': ["it's"] });
  });

  it('widens a column whose sample held only whole numbers', async () => {
    const text = Buffer.from(`x\n${'1\n'.repeat(20_000)}0.5\n`);
    expect(await valuesOf(text, { sql: 'SELECT sum(x) AS x FROM data' })).toEqual({ x: [20_000.5] });
  });

  it('takes categories from a table or from the result', async () => {
    writeFileSync(path('doses.csv'), 'dose\n1\n2\n3+\n');
    const options = { sql: 'SELECT dose, 5 AS arm FROM doses', categorical: ['dose', 'arm'] };
    expect(await valuesOf(path('doses.csv'), options)).toEqual({ dose: ['1', '2', '3+'], arm: ['5', '5', '5'] });
  });

  it('reports a query that fails, however late, and leaves no file', async () => {
    mkdirSync(path('cache'));
    const late = "SELECT CASE WHEN i < 900000 THEN i ELSE error('late') END FROM range(1000000) t(i)";
    expect(await refusalOf([], { sql: late, cacheDir: path('cache') })).toMatch(/--sql failed.*late/);
    await readData([], { sql: 'SELECT 1', cacheDir: path('cache') });
    expect(readdirSync(path('cache'))).toEqual([]);
    expect(await refusalOf(cases, { sql: 'SELECT idd FROM cases' })).toMatch(/"idd" not found/);
    expect(await refusalOf([cases, labs], { sql: 'FROM cases' })).toMatch(/does not use.*table bob_s_labs/);
  });

  it('installs no extension', async () => {
    const sql = "SELECT current_setting('autoinstall_known_extensions') AS installs";
    expect(await valuesOf([], { sql })).toEqual({ installs: [0] });
  });

  // The shorter times fall between the statements that come before the query.
  it.each([5, 10, 15, 20, 30, 40, 60, 300])('can be cancelled after %i ms', async (time) => {
    const options = { sql: 'SELECT sum(i) FROM range(1000000000000) t(i)', signal: AbortSignal.timeout(time) };
    await expect(readData([], options)).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  it('says what to install', () => {
    const hide = `export const resolve = (name, context, next) => next(name.replace('@duckdb', '@absent'), context);`;
    const script = `
      (await import('node:module')).register(${JSON.stringify(`data:text/javascript,${hide}`)});
      await (await import('clogitnet/connectors')).openSql('SELECT 1').catch((error) => console.log(error.message));`;
    expect(String(execFileSync(process.execPath, ['--input-type=module', '-e', script]))).toMatch(
      /npm install @duckdb/,
    );
  });
});
