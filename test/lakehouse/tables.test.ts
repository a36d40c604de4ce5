import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { filesOfSplit } from '../../connectors/lakehouse/split.js';
import { openSource } from '../../connectors/open-source.js';
import { shareData } from '../../connectors/shared-data.js';
import { assess, crossValidate, fit, infer, match, score } from '../../pipelines/index.js';
import { expectAlike } from '../cluster/results.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { startObjectServer, useS3Endpoint } from '../support/object-server.js';
import { lacksRedis, startRedis, startWorker, stopAll } from '../support/redis.js';
import { lacksShared, sharedPath } from '../support/shared.js';
import { readData, refusalOf, valuesOf } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';
import { idsIn, idsOf, startWriter } from './files.js';
import {
  add,
  commit,
  inlineVector,
  logName,
  metaData,
  protocol,
  remove,
  storedVectors,
  VECTOR_FILE,
} from './write-delta.js';
import { IcebergWriter, snapshotId } from './write-iceberg.js';

const path = temporaryPaths();
const { run, write } = await startWriter();
const s3 = await startObjectServer();
beforeAll(() => useS3Endpoint(s3.url));

function upload(root, name) {
  for (const entry of readdirSync(root, { recursive: true, withFileTypes: true }).filter((at) => at.isFile())) {
    const file = join(entry.parentPath ?? entry.path, entry.name);
    s3.objects.set(`/bucket/${name}/${relative(root, file)}`, readFileSync(file));
  }
  return `s3://bucket/${name}`;
}

describe.skipIf(lacksShared)('tables that real engines wrote', () => {
  const table = (name) => sharedPath(`lakehouse/${name}`);
  const firstColumn = async (data, options = {}) => Object.values(await valuesOf(data, options))[0];

  it.each([
    ['delta/simple_table', [5, 7, 9]],
    ['delta/delta-0.8.0', [0, 1, 2, 4]],
    ['delta/simple_table_with_checkpoint', 11],
    ['delta/delta-0.8.0-special-partition', ['A/A', 'B B']],
    ['delta/delta-0.8.0-null-partition', ['A', null]],
    ['delta/table-with-dv-small', [1, 2, 3, 4, 5, 6, 7, 8]],
    ['delta/table_with_column_mapping', 5],
    ['iceberg/spark-bunnies', 20],
    ['iceberg/java-bunnies', 15],
    ['iceberg/spark-rename_column', 4],
  ])('reads %s, here and on S3', async (name, expected) => {
    const values = (await firstColumn(table(name))).sort();
    expect(typeof expected === 'number' ? values.length : values).toEqual(expected);
    expect(await readData(upload(table(name), name))).toEqual(await readData(table(name)));
    expect(s3.requests.filter((request) => !request.path.startsWith('/bucket'))).toEqual([]);
  });

  it('knows their names, their earlier versions, and a log that starts at a checkpoint', async () => {
    expect(Object.keys(await valuesOf(table('delta/table_with_column_mapping')))).toEqual([
      'Company Very Short',
      'Super Name',
    ]);
    expect(await valuesOf(table('iceberg/spark-rename_column'), { where: "event_date = '2022-01-02'" })).toMatchObject({
      id: [4],
    });
    expect(await firstColumn(table('iceberg/spark-bunnies'), { tableVersion: '7505300640432048841' })).toHaveLength(21);
    const cleaned = upload(table('delta/simple_table_with_checkpoint'), 'cleaned');
    for (let version = 0; version <= 10; version++) s3.objects.delete(`/bucket/cleaned/${logName(version)}`);
    expect(await firstColumn(cleaned)).toHaveLength(11);
  });
});

describe('files inside a table', () => {
  it('are read with a warning, however they are named', async () => {
    for (const name of ['delta', 'iceberg', 'hudi', 'plain'])
      await write(path('lake', name), 'data/k=1/a.parquet', idsIn(0, 1));
    commit(path('lake/delta'), 0, [protocol(), metaData({ id: 'long' })]);
    new IcebergWriter(path('lake/iceberg'), { id: [1, 'long'] }).save();
    mkdirSync(path('lake/hudi/.hoodie'));
    writeFileSync(path('lake/hudi/.hoodie/hoodie.properties'), 'hoodie.table.name=t');
    writeFileSync(path('lake/delta/notes.csv'), 'id\n1\n');
    for (const lake of [path('lake'), upload(path('lake'), 'lake')]) {
      const warned = async (name, options = {}) =>
        (await readData(`${lake}/${name}`, options)).warnings.map(
          (text) => /(\w+) table .* bypasses its log/.exec(text)[1],
        );
      for (const name of ['delta/data', 'delta/data/k=1/a.parquet', 'delta/**/*.parquet'])
        expect(await warned(name)).toEqual(['Delta']);
      expect(await warned('iceberg/data/k=1', { sql: 'from data' })).toEqual(['Iceberg']);
      expect(await warned('hudi')).toEqual(['Hudi']);
      expect((await warned('*/data/*/*.parquet')).sort()).toEqual(['Delta', 'Hudi', 'Iceberg']);
      for (const name of ['plain', 'delta', 'delta/notes.csv']) expect(await warned(name)).toEqual([]);
    }
    cpSync(path('lake/delta'), path('env=prod'), { recursive: true });
    const inQuery = (from) => readData([], { sql: `from ${from}` });
    for (const read of [
      () => readData(path('env=prod/data')),
      () => inQuery(`'${path('lake/delta/data/*/*.parquet')}'`),
      () => inQuery(`read_parquet(['${path('lake/plain/*/*/*')}', '${path('lake/delta/data/*/*')}'])`),
    ])
      expect((await read()).warnings).toEqual([expect.stringMatching(/Delta table .* bypasses its log/)]);
    expect(await refusalOf(path('lake/plain'), { tableVersion: 0 })).toMatch(/needs a Delta or Iceberg table/);
    expect(await refusalOf([path('lake/plain'), path('lake/delta')])).toMatch(/cannot be read as one with other data/);
    const both = [path('lake/iceberg'), path('lake/delta')];
    expect(await refusalOf(both, { sql: 'from delta, iceberg', tableVersion: 0 })).toMatch(/cannot tell which/);
  });
});

describe('an Iceberg table whose metadata files have no number', () => {
  it('is known as a table, and read from the file that is named', async () => {
    const root = path('unnumbered');
    await write(root, 'data/a.parquet', idsIn(0, 3), { id: 1 });
    await write(root, 'gone', idsIn(1, 2), { id: 1 });
    new IcebergWriter(root, { id: [1, 'long'] })
      .commit([{ path: 'data/a.parquet' }])
      .commit([{ path: 'gone', content: 2, ids: [1] }])
      .save('c1f0-77ab.metadata.json');
    for (const version of [1, 2]) rmSync(join(root, `metadata/v${version}.metadata.json`));
    expect(await refusalOf(root)).toMatch(/no number, such as c1f0-77ab.metadata.json/);
    expect(await idsOf(join(root, 'metadata/c1f0-77ab.metadata.json'))).toEqual([0, 2]);
    expect((await readData(join(root, 'data'))).warnings).toEqual([expect.stringMatching(/bypasses its log/)]);
  });
});

describe('a table of many small files', () => {
  it('is read in groups, with the values and places of reading each file alone', async () => {
    const root = path('many');
    const rows = (id, more) =>
      `select range::${id} as id, 'level ' || range % 2 as s, nullif(range, 1)::float as f${more} from range(3)`;
    await write(root, 'narrow', rows('int', ''));
    await write(root, 'wide', rows('bigint', ', 9007199254740993 as later'));
    const names = Array.from({ length: 300 }, (_, k) => `f${1000 + k}`);
    for (const [k, name] of names.entries()) cpSync(join(root, k < 100 ? 'narrow' : 'wide'), join(root, name));
    const columns = metaData(
      { id: 'long', s: 'string', f: 'float', later: 'long', p: 'integer' },
      { partitionColumns: ['p'] },
    );
    const adds = (stats) =>
      names.map((name, k) =>
        add(name, { stats, partitionValues: { p: String(k) }, deletionVector: k % 9 ? null : inlineVector([0, 2]) }),
      );
    commit(root, 0, [protocol('deletionVectors'), columns, ...adds(undefined)]);
    commit(root, 1, adds('{"numRecords":3}'));
    for (const options of [{}, { as: 'exact' }, { as: 'text', where: 'f > 1 or p = 9' }]) {
      const [alone, grouped] = [await readData(root, { ...options, tableVersion: 0 }), await readData(root, options)];
      expect(grouped.values).toEqual(alone.values);
      expect([alone.sizes.length > 250, grouped.sizes.length]).toEqual([true, 3]);
    }
    const source = await openSource(root, { memory: '256MB' });
    expect(source.warnings).toEqual([]);
    for await (const batch of source.batches(['id'])) {
      expect([0, 1, 4].map((row) => basename(batch.locate(row)))).toEqual([
        'f1000, row 2',
        'f1001, row 1',
        'f1002, row 1',
      ]);
      break;
    }
    await source.close();
    commit(root, 2, adds('{"numRecords":2}'));
    expect(await refusalOf(root)).toMatch(/f1000 is damaged: it has 3 rows/);
  });
});

it("refuses a table's log in place of the table, but reads any other folder called metadata", async () => {
  const [delta, iceberg, plain] = ['delta', 'iceberg', 'plain'].map((name) => path(`named-${name}`));
  commit(delta, 0, [protocol(), metaData({ id: 'long' })]);
  new IcebergWriter(iceberg, { id: [1, 'long'] }).commit([{ path: 'a', rows: 1 }]);
  await write(plain, 'metadata/a.parquet', idsIn(0, 2));
  expect(await refusalOf(`${delta}/_delta_log/`)).toContain(`own folder, ${delta}.`);
  expect(await refusalOf(`${iceberg}/metadata`)).toContain(`own folder, ${iceberg}.`);
  expect(await idsOf(`${plain}/metadata`)).toEqual([0, 1]);
});

describe('a table whose list of files outgrows the budget', () => {
  const files = Array.from({ length: 12_000 }, (_, k) => ({ path: `${'long/'.repeat(200)}${k}`, rows: 1 }));
  const added = files.map(({ path }, k) =>
    add(path, { stats: '{"numRecords":1}', partitionValues: { p: `${k % 2}` } }),
  );
  const start = [protocol(), metaData({ id: 'long', p: 'integer' }, { partitionColumns: ['p'] })];
  const rowsListed = async (root, options) => {
    const source = await openSource(root, options);
    await source.close();
    return source.estimatedRows;
  };

  it.each([
    ['delta', (root) => commit(root, 0, [...start, ...added])],
    ['iceberg', (root) => new IcebergWriter(root, { id: [1, 'long'] }).commit(files)],
  ])('is refused before a file is opened, with the least budget that will do: %s', async (format, writeLog) => {
    const root = path(`outgrown-${format}`);
    writeLog(root);
    const needed = Number(/too many files.* --memory (\d+)MB/.exec(await refusalOf(root, { memory: '256MB' }))?.[1]);
    expect(await rowsListed(root, { memory: `${needed}MB` })).toBe(files.length);
    expect(await refusalOf(root, { memory: `${needed - 1}MB` })).toMatch(/too many files/);
  });

  it('counts neither the files that --where rules out, nor those that were replaced', async () => {
    const root = path('replaced');
    commit(root, 0, [...start, ...added]);
    expect(await rowsListed(root, { memory: '256MB', where: 'p = 0' })).toBe(6000);
    commit(root, 0, [...start, ...added.slice(0, 6000)]);
    commit(root, 1, [...files.slice(0, 6000).map(({ path }) => remove(path)), ...added.slice(6000)]);
    expect(await rowsListed(root, { memory: '256MB' })).toBe(6000);
  });
});

describe('a folder of many small files', () => {
  it('is read in groups that store their columns alike, with the values and places of each file', async () => {
    const root = path('folder');
    await write(path(), 'narrow', "select range::int as id, 'level ' || range % 2 as s from range(3)");
    await write(path(), 'wide', "select range + 9007199254740993 as id, 'other' as s from range(3)");
    for (let k = 0; k < 300; k++) cpSync(path(k < 100 ? 'narrow' : 'wide'), join(root, `p=${k}.50`, 'a.parquet'));
    const { values, sizes } = await readData(root, { as: 'text' });
    const rows = await duck(
      `select id::varchar as id, s from read_parquet('${root}/*/*', union_by_name = true) order by p::double, id`,
    );
    expect(sizes).toEqual([300, 384, 216]);
    expect([values.id, values.s]).toEqual([rows.map(({ id }) => id), rows.map(({ s }) => s)]);
    expect(await idsOf(root, { where: "s = 'level 1' and p > 0" })).toEqual(Array(100).fill(1));
    const source = await openSource(root, { memory: '220MB' });
    expect(source.warnings).toEqual([expect.stringMatching(/has 300 files to read/)]);
    expect(new Set((await source.splits()).flatMap(filesOfSplit)).size).toBe(300);
    expect(filesOfSplit({ location: 'a', files: [{ location: 'b' }], parts: [] })).toEqual(['a', 'b']);
    for await (const batch of source.batches(['p'])) {
      expect(batch.locate(4)).toMatch(/p=1.50.a.parquet, row 2$/);
      expect((await batch.exact('p', true)).levels[1]).toBe('1.50');
      break;
    }
    await source.close();
  });
});

describe('a study in tables', () => {
  const [STUDY, CODES] = [path('study'), path('codes')];
  const [PLAIN, PLAIN_CODES] = [path('study.parquet'), path('codes.parquet')];
  const OPTIONS = { set: 'set', outcome: 'case', nlambda: 3, lambdaMinRatio: 0.1, tolerance: 1e-9, threads: 1 };
  const WITH_CODES = { ...OPTIONS, covariates: CODES };
  const stored = (out) => JSON.parse(readFileSync(path(out, 'model.json'), 'utf8'));
  const coefficientsOf = (model) => model.path.map(({ lambda }) => model.coefficients({ lambda }));
  const TABLES = [
    { role: 'data', format: 'delta', name: 'study', version: '1' },
    { role: 'covariates', format: 'iceberg', name: 'codes', version: snapshotId(2) },
  ];
  let expected: Awaited<ReturnType<typeof fit>>;

  beforeAll(async () => {
    await run(`create table study as select range as rowId, range // 4 as set, range % 4 = 0 as "case",
        (hash(range) % 100) / 50 + (range % 4 = 0)::int / 2 as x from range(5000);
      create table codes as select rowId, (hash(rowId, 1) % 5)::bigint + 1 as covariateId, 1.0::double as covariateValue from study`);
    await write(STUDY, 'a', 'select * rename (x as "col-x") from study');
    await write(STUDY, 'old', 'select * rename (x as "col-x") from study limit 40');
    const types = { rowId: 'long', set: 'long', case: 'boolean', x: 'double' };
    const columns = Object.entries(types).map(([name, type], k) => [
      name,
      [type, k + 1, name === 'x' ? 'col-x' : name],
    ]);
    const features = protocol('deletionVectors', 'columnMapping');
    commit(STUDY, 0, [features, metaData(Object.fromEntries(columns), { mode: 'name' }), add('old')]);
    // The second row group goes whole.
    const [deletionVector] = storedVectors(
      STUDY,
      [...Array(5000).keys()].filter((id) => id % 7 === 1 || id >> 11 === 1),
    );
    commit(STUDY, 1, [remove('old'), add('a', { deletionVector })]);
    await write(CODES, 'a', 'from codes', { rowId: 1, covariateId: 2, covariateValue: 3 });
    await write(CODES, 'gone', 'select 3 as covariateId', { covariateId: 2 });
    new IcebergWriter(CODES, { rowId: [1, 'long'], covariateId: [2, 'long'], covariateValue: [3, 'double'] })
      .commit([{ path: 'a' }])
      .commit([{ path: 'gone', content: 2, ids: [2] }]);
    await write(path(), 'study.parquet', 'from study where rowId % 7 <> 1 and rowId >> 11 <> 1');
    await write(path(), 'codes.parquet', 'from codes where covariateId <> 3');
    expected = await fit(PLAIN, { ...OPTIONS, covariates: PLAIN_CODES, out: path('plain') });
  });
  afterAll(stopAll);

  it('gives the results of its current rows, and records the versions', async () => {
    expectAlike(coefficientsOf(await fit(STUDY, { ...WITH_CODES, out: path('fit') })), coefficientsOf(expected));
    expect(stored('fit').tables).toEqual(TABLES);
    expect(stored('plain')).not.toHaveProperty('tables');
    const results = async (data, covariates, out) => {
      await crossValidate(data, { ...OPTIONS, covariates, folds: 3, outOfFold: true, out: path(out) });
      await score(data, {
        model: expected,
        covariates,
        keep: 'rowId',
        lambda: expected.path[2].lambda,
        out: path(`${out}.csv`),
      });
      const { tables, ...measures } = await assess(data, {
        model: expected,
        lambda: expected.path[2].lambda,
        covariates,
        threads: 1,
      });
      const { estimates } = await infer(data, { set: 'set', outcome: 'case', features: 'x', threads: 1 });
      const held = await duck(`from '${path(out, 'predictions.parquet')}' order by all`);
      return { measures, estimates, held, scores: readFileSync(path(`${out}.csv`), 'utf8') };
    };
    expectAlike(await results(STUDY, CODES, 'cv'), await results(PLAIN, PLAIN_CODES, 'cv-plain'));
    await expect(
      score(STUDY, {
        model: expected,
        lambda: expected.path[2].lambda,
        covariates: CODES,
        out: join(STUDY, 'old'),
        outFormat: 'csv',
      }),
    ).rejects.toThrow(/also an input/);
  });

  it('is matched as its current rows are, with the versions recorded', async () => {
    const matched = async (cohort, events, out) => {
      const sql = 'select rowId, 0 as entry, 3 + x as stop, rowId % 99 = 0 as ill from data';
      const roles = { id: 'rowId', start: 'entry', time: 'stop', outcome: 'ill', washout: 0, threads: 1 };
      await match(cohort, {
        ...roles,
        sql,
        events,
        eventTime: 'covariateValue',
        eventCode: 'covariateId',
        out: path(out),
      });
      return Promise.all(['members', 'covariates'].map((name) => duck(`from '${path(out, name)}.parquet'`)));
    };
    const fromTables = await matched(STUDY, CODES, 'match');
    expect(fromTables[1].length).toBeGreaterThan(0);
    expect(fromTables).toEqual(await matched(PLAIN, PLAIN_CODES, 'match-plain'));
    expect(stored('match').tables).toEqual([TABLES[0], { ...TABLES[1], role: 'events' }]);
  });

  it('is read under --sql, at a version', async () => {
    const sql = 'select count(*) as id from study join codes using (rowId)';
    const [{ n }] = await duck(`select count(*)::int as n from '${PLAIN}' join '${PLAIN_CODES}' using (rowId)`);
    expect(await idsOf([STUDY, CODES], { sql })).toEqual([n]);
    expect(await idsOf([STUDY, join(CODES, 'metadata/v2.metadata.json')], { sql })).toEqual([n]);
    const args = [
      'fit',
      STUDY,
      '--sql',
      'from study',
      '--table-version',
      0,
      '--set',
      'set',
      '--outcome',
      'case',
      '--nlambda',
      2,
    ];
    expect((await clogitnet([...args, '--out', path('sql')])).status).toBe(0);
    expect(stored('sql')).toMatchObject({ rowsRead: 40, tables: [{ ...TABLES[0], version: '0' }] });
  });

  it('keeps one version for the steps of a pipeline, and renews the cache at the next', async () => {
    const root = path('growing');
    cpSync(STUDY, root, { recursive: true });
    const shared = shareData([root]);
    const rowsRead = async () => {
      await fit(root, { ...OPTIONS, cacheDir: path('cache'), out: path('cached') });
      return [stored('cached').rowsRead, stored('cached').reused?.data];
    };
    const before = (await valuesOf(shared)).x.length;
    expect([await rowsRead(), await rowsRead()]).toEqual([
      [before, false],
      [before, true],
    ]);
    commit(root, 2, [add('old')]);
    expect((await valuesOf(shared, { where: 'x >= 0' })).x).toHaveLength(before);
    expect(await rowsRead()).toEqual([before + 40, false]);
    await shared.close();
  });

  it('is read for --training as the fit saw it', async () => {
    const root = path('cohort');
    await write(root, 'a', 'select x, rowId + 1 as stop, "case" from study limit 200');
    await write(root, 'b', 'select x, rowId + 1 as stop, "case" from study limit 9');
    commit(root, 0, [protocol(), metaData({ x: 'double', stop: 'long', case: 'boolean' }), add('a')]);
    const model = await fit(root, { family: 'cox', time: 'stop', outcome: 'case', nlambda: 3, threads: 1 });
    const curves = async () => {
      const lambda = (model.path[0].lambda + model.path[1].lambda) / 2;
      await score(root, { model, lambda, times: 50, training: root, tableVersion: 0, out: path('curves.csv') });
      return readFileSync(path('curves.csv'), 'utf8');
    };
    const before = await curves();
    commit(root, 1, [add('b')]);
    expect(await curves()).toBe(before);
  });

  it.skipIf(lacksRedis)('is read by workers, within their roots', async () => {
    const redis = await startRedis(path());
    for (const name of ['work', 'clone']) mkdirSync(path(name));
    await startWorker(redis.url, ['--root', STUDY, 's3://bucket/codes', path('work'), path('clone')]);
    const on = { redis: redis.url, shared: path('work'), covariates: upload(CODES, 'codes') };
    expectAlike(coefficientsOf(await fit(STUDY, { ...OPTIONS, ...on, out: path('spread') })), coefficientsOf(expected));
    expect(stored('spread').tables).toEqual(TABLES);
    for (const [name, options] of [
      ['near', { covariates: CODES }],
      ['far', on],
    ])
      await score(STUDY, { model: expected, lambda: expected.path[2].lambda, ...options, out: path(`${name}.csv`) });
    expect(readFileSync(path('far.csv'), 'utf8')).toBe(readFileSync(path('near.csv'), 'utf8'));
    cpSync(STUDY, path('clone'), { recursive: true });
    rmSync(path('clone', VECTOR_FILE));
    const [vector] = storedVectors(path('private'), [1]);
    const deletionVector = { ...vector, storageType: 'p', pathOrInlineDv: path('private', VECTOR_FILE) };
    commit(path('clone'), 2, [add('a', { deletionVector })]);
    await expect(fit(path('clone'), { ...OPTIONS, ...on })).rejects.toThrow(/\.bin is outside a worker's roots/);
  });
});
