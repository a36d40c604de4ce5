import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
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
  writeCheckpoint,
  writeLog,
} from './write-delta.js';

const path = temporaryPaths();
const { run, write } = await startWriter();
const START = [protocol(), metaData({ id: 'long' })];
const UUID = '80a083e8-7026-4e79-81be-64bd76c43a11';

/** Files a to d hold the ids 0 to 3. */
async function fourFiles(name) {
  for (const [k, file] of [...'abcd'].entries()) await write(path(name), file, idsIn(k, k + 1));
  return path(name);
}

describe('the log of a Delta table', () => {
  const atFive = [...START, add('a'), add('b'), remove('d')];

  const checkpoints = {
    classic: (root) => writeCheckpoint(run, root, logName(5, 'checkpoint.parquet'), atFive, 'zstd'),
    async 'multi-part'(root) {
      await writeCheckpoint(
        run,
        root,
        logName(5, 'checkpoint.0000000001.0000000002.parquet'),
        atFive.slice(1, 3),
        'gzip',
      );
      await writeCheckpoint(
        run,
        root,
        logName(5, 'checkpoint.0000000002.0000000002.parquet'),
        [atFive[0], add('b')],
        'lz4_raw',
      );
    },
    async 'V2 in JSON'(root) {
      await writeCheckpoint(run, root, '_delta_log/_sidecars/s 1.parquet', [add('b'), remove('d')]);
      const actions = [{ checkpointMetadata: { version: 5 } }, protocol('v2Checkpoint'), START[1], add('a')];
      writeLog(root, logName(5, `checkpoint.${UUID}.json`), [...actions, { sidecar: { path: 's%201.parquet' } }]);
    },
    async 'V2 in Parquet'(root) {
      await writeCheckpoint(run, root, '_delta_log/_sidecars/s.parquet', atFive.slice(2));
      const sidecar = { path: 's3://elsewhere/_delta_log/_sidecars/s.parquet' };
      await writeCheckpoint(run, root, logName(5, `checkpoint.${UUID}.parquet`), [
        protocol('v2Checkpoint'),
        START[1],
        { sidecar },
      ]);
    },
  };

  it.each(Object.keys(checkpoints))(
    'starts from a %s checkpoint, past a stale pointer and half a later one',
    async (kind) => {
      const root = await fourFiles(kind);
      await checkpoints[kind](root);
      commit(root, 6, [{ commitInfo: { operation: 'add' } }, remove('a'), add('c'), { cdc: { path: 'd' } }]);
      await writeCheckpoint(run, root, logName(6, 'checkpoint.0000000001.0000000002.parquet'), [...START, add('d')]);
      writeFileSync(join(root, '_delta_log/_last_checkpoint'), '{"version":2,"size":3}');
      expect(await idsOf(root)).toEqual([1, 2]);
      expect(await idsOf(root, { tableVersion: 5 })).toEqual([0, 1]);
      expect(await refusalOf(root, { tableVersion: 4 })).toMatch(
        /lacks commit 4. The next version that it has whole is 5/,
      );
      expect(await refusalOf(root, { tableVersion: 7 })).toMatch(/has no version 7. The latest is 6/);
    },
  );

  it('refuses a gap, a commit that is cut off, a damaged checkpoint and a file that was vacuumed', async () => {
    const root = await fourFiles('gap');
    commit(root, 0, [...START, add('a')]);
    commit(root, 2, [add('b')]);
    expect(await refusalOf(root)).toMatch(/lacks commit 1/);
    expect(await idsOf(root, { tableVersion: '0' })).toEqual([0]);
    for (const text of ['', '{"add":{"path":"c"}}\n{"rem', '{"add":{"partitionValues":{}', '{"add":{}}']) {
      writeFileSync(join(root, logName(1)), text);
      expect(await refusalOf(root)).toMatch(/01.json is damaged/);
    }
    commit(root, 1, [add('gone')]);
    expect(await refusalOf(root)).toMatch(/cannot be read at version 2.*gone: there is no such file/);
    writeFileSync(join(root, logName(2, 'checkpoint.parquet')), 'PAR1 and no more');
    expect(await refusalOf(root)).toMatch(/checkpoint.parquet is damaged/);
  });

  it('keeps each file with its own partition values throughout a long checkpoint', async () => {
    const root = await fourFiles('long');
    const names = new Map([
      [997, 'a'],
      [998, 'b'],
      [1998, 'c'],
      [2499, 'd'],
    ]);
    const adds = Array.from({ length: 2500 }, (_, k) =>
      add(names.get(k) ?? `never-written-${k}`, {
        partitionValues: names.has(k) ? { p: `${k}`, q: 'x' } : k % 2 ? {} : { p: '1' },
      }),
    );
    const columns = metaData({ id: 'long', p: 'long', q: 'string' }, { partitionColumns: ['p', 'q'] });
    await writeCheckpoint(run, root, logName(0, 'checkpoint.parquet'), [protocol(), columns, ...adds]);
    expect(await valuesOf(root, { where: "q = 'x'" })).toMatchObject({ id: [0, 1, 2, 3], p: [...names.keys()] });
  });

  it('reads a commit too large to hold', async () => {
    const root = await fourFiles('large');
    const padding = Array.from({ length: 3000 }, (_, k) => add(`é${k}`, { tags: { note: 'é'.repeat(200) } }));
    commit(root, 0, [...padding, add('b'), ...START]);
    commit(
      root,
      1,
      padding.map((action) => remove(action.add.path)),
    );
    expect(await idsOf(root)).toEqual([1]);
  });

  it('takes URL-encoded and absolute paths', async () => {
    const root = await fourFiles('paths');
    await write(root, 'x=a%2Fb/c d+é', idsIn(9, 10));
    commit(root, 0, [
      ...START,
      add('x=a%252Fb/c%20d+%C3%A9'),
      add(`file:${root}/a`),
      add(`file://${root}/b`),
      add('c'),
    ]);
    commit(root, 1, [remove(`${root}/c`)]);
    expect(await valuesOf(root)).toEqual({ id: [0, 1, 9] });
    commit(root, 2, [add('abfss://box@account/a')]);
    expect(await refusalOf(root)).toMatch(/needs abfss:.*cannot be reached/);
  });

  it.each([
    [[protocol('deletionVectors', 'catalogManaged'), START[1]], 'the reader feature catalogManaged,'],
    [[{ protocol: { minReaderVersion: 4 } }, START[1]], 'reader version 4'],
    [[protocol('columnMapping'), metaData({ id: 'long' }, { mode: 'hash' })], 'mapping mode hash'],
    [[protocol(), { metaData: { ...START[1].metaData, format: { provider: 'orc' } } }], 'format orc'],
    [[...START, add('a', { deletionVector: { ...inlineVector([0]), storageType: 'q' } })], 'storage type q'],
  ])('refuses by name what it cannot read (%#)', async (actions, name) => {
    commit(path('refused'), 0, actions);
    expect(await refusalOf(path('refused'))).toContain(name);
  });
});

describe('the columns of a Delta table', () => {
  it('gives a partition value as a file would give it, by its type and not its folder', async () => {
    const root = path('typed');
    const columns = {
      s: ['string', '007', "'007'"],
      n: ['long', '9007199254740993', '9007199254740993'],
      f: ['float', '0.1', '0.1::float'],
      d: ['decimal(9,3)', '10.500', '10.5::decimal(9,3)'],
      b: ['boolean', 'false', 'false'],
      day: ['date', '2020-02-29', "date '2020-02-29'"],
      t: ['timestamp_ntz', '2020-02-29 01:02:03.000004', "timestamp '2020-02-29 01:02:03.000004'"],
    };
    const names = Object.keys(columns);
    const each = (k) => Object.fromEntries(names.map((name) => [name, columns[name][k]]));
    await write(root, 's=wrong/a', idsIn(0, 1));
    await write(root, 's=wrong/b', idsIn(1, 2));
    const actions = [
      protocol('timestampNtz'),
      metaData({ ...each(0), id: 'long' }, { partitionColumns: names }),
      add('s=wrong/a', { partitionValues: each(1) }),
      add('s=wrong/b', { partitionValues: { s: '', n: null, f: 'NaN' } }),
    ];
    await writeCheckpoint(run, root, logName(0, 'checkpoint.parquet'), actions);
    const select = names.map((name) => `${columns[name][2]} as ${name}`);
    await write(path(), 'typed.parquet', `select ${select}, 0 as id union all by name select 1 as id`);
    for (const as of [undefined, 'text', 'exact']) {
      const [table, plain] = [await readData(root, { as }), await readData(path('typed.parquet'), { as })];
      expect([table.values, table.kinds]).toEqual([plain.values, plain.kinds]);
    }
    commit(root, 1, [add('s=wrong/b', { partitionValues: { day: 'soon' } })]);
    expect(await refusalOf(root)).toMatch(/partition value soon of "day" is no date/);
  });

  it.each(['name', 'id'])('follows columns that were swapped, dropped and added, mapped by %s', async (mode) => {
    const root = path(`mapped-${mode}`);
    const [x, y] = mode === 'id' ? ['other', 'names'] : ['a', 'b'];
    await write(root, 'f1', `select 1 as ${x}, 2 as ${y}, 3 as c`, { [x]: 1, [y]: 2, c: 3 });
    await write(root, 'f2', 'select 10 as a, 20 as b, 40 as "col-4"', { a: 1, b: 2, 'col-4': 4 });
    const before = { a: ['integer', 1, 'a'], b: ['integer', 2, 'b'], c: ['integer', 3, 'c'] };
    commit(root, 0, [protocol('columnMapping'), metaData(before, { mode }), add('f1')]);
    commit(root, 1, [metaData({ b: before.a, a: before.b, c: ['integer', 4, 'col-4'] }, { mode }), add('f2')]);
    expect(await valuesOf(root)).toEqual({ b: [1, 10], a: [2, 20], c: [null, 40] });
    expect(await valuesOf(root, { where: 'b = 1 and c is null' })).toEqual({ b: [1], a: [2], c: [null] });
    expect(await valuesOf(root, { tableVersion: 0 })).toEqual({ a: [1], b: [2], c: [3] });
  });

  it('reads a widened number, and refuses a date that became a timestamp', async () => {
    const root = path('widened');
    await write(root, 'a', "select 3::int as X, date '2020-01-01' as t, 'insert' as _change_type");
    commit(root, 0, [
      protocol('typeWidening'),
      metaData({ x: 'double', t: 'timestamp_ntz', later: 'string' }),
      add('a'),
    ]);
    expect(await valuesOf(root, { columns: ['x', 'later', '_change_type'] })).toEqual({ x: [3], later: [null] });
    expect(await refusalOf(root)).toMatch(/Column "t" .* change of type is not supported/);
  });
});

describe('deletion vectors', () => {
  const start = [protocol('deletionVectors'), START[1]];
  const without = (count, deleted) => [...Array(count).keys()].filter((id) => !deleted.includes(id));

  it("reads the protocol's own inline example", async () => {
    await write(path('inline'), 'a', idsIn(0, 30));
    const pathOrInlineDv = 'wi5b=000010000siXQKl0rr91000f55c8Xg0@@D72lkbi5=-{L';
    const deletionVector = { storageType: 'i', pathOrInlineDv, sizeInBytes: 40, cardinality: 6 };
    commit(path('inline'), 0, [...start, add('a', { deletionVector })]);
    expect(await idsOf(path('inline'))).toEqual(without(30, [3, 4, 7, 11, 18, 29]));
  });

  it('replaces one vector by the next, across row groups and checkpoints, and notices damage', async () => {
    const root = path('vectors');
    await write(root, 'a', idsIn(0, 9000));
    const lists = [[0, 2047, 2048, 8999], without(9000, []).filter((id) => id % 3 > 0), without(8000, [5])];
    const [first, second] = storedVectors(root, lists[0], lists[1]);
    const vectors = [
      { ...first, storageType: 'p', pathOrInlineDv: `file:${join(root, VECTOR_FILE)}` },
      second,
      inlineVector(lists[2]),
    ];
    const [a, b, c] = vectors.map((deletionVector) => ({ deletionVector }));
    await writeCheckpoint(run, root, logName(0, 'checkpoint.parquet'), [...start, add('a', a), remove('a')]);
    commit(root, 1, [add('a', b), remove('a', a)]);
    commit(root, 2, [remove('a', b), add('a', c)]);
    commit(root, 3, [remove('a', c)]);
    for (const [tableVersion, list] of lists.entries())
      expect(await idsOf(root, { tableVersion })).toEqual(without(9000, list));
    expect(await idsOf(root, { tableVersion: 1, where: 'id between 4095 and 4101' })).toEqual([4095, 4098, 4101]);
    expect(await idsOf(root)).toEqual([]);
    const bytes = readFileSync(join(root, VECTOR_FILE));
    bytes[first.sizeInBytes + 4] ^= 1;
    writeFileSync(join(root, VECTOR_FILE), bytes);
    expect(await refusalOf(root, { tableVersion: 0 })).toMatch(/\.bin is damaged/);
    rmSync(join(root, VECTOR_FILE));
    expect(await refusalOf(root, { tableVersion: 1 })).toMatch(/no such file/);
  });
});

describe.each(['commit', 'checkpoint', 'struct'])('--where with the statistics in a %s', (place) => {
  it('opens no file that is ruled out, and every file that rounded or shortened bounds might hide', async () => {
    const root = path(`skipping-${place}`);
    const long = 'm'.repeat(32);
    await write(
      root,
      'a',
      `select 9007199254740993 as id, '${long}z' as s, 0.1::float as f, 'nan'::double as x,
      timestamp '2020-01-01 00:00:00.0009' as t, null::int as n`,
    );
    const bounds = `{"id":9007199254740993,"s":"${long}","f":0.1,"x":5,"t":"2020-01-01T00:00:00.000Z"}`;
    const stats = `{"numRecords":1,"minValues":${bounds},"maxValues":${bounds},"nullCount":{"id":0,"x":0,"n":1}}`;
    const other = { id: 1, s: 'a', f: 0, t: '2019-01-01T00:00:00.000Z' };
    const otherStats = JSON.stringify({
      numRecords: 2,
      minValues: other,
      maxValues: other,
      nullCount: { n: 0, id: 0 },
    });
    const columns = { id: 'long', s: 'string', f: 'float', x: 'double', t: 'timestamp', n: 'integer', p: 'integer' };
    const actions = [
      protocol(),
      metaData(columns, { partitionColumns: ['p'] }),
      add('a', { stats, partitionValues: { p: '10' } }),
      add('never-written', { stats: otherStats, partitionValues: { p: '9' } }),
    ];
    if (place === 'commit') commit(root, 0, actions);
    else await writeCheckpoint(run, root, logName(0, 'checkpoint.parquet'), actions);
    if (place === 'struct') {
      const file = join(root, logName(0, 'checkpoint.parquet'));
      const values = { id: 'bigint', s: 'varchar', f: 'float', x: 'double', t: 'timestamptz' };
      const nullCount = { id: 'bigint', x: 'bigint', n: 'bigint' };
      const shape = JSON.stringify({ numRecords: 'bigint', minValues: values, maxValues: values, nullCount });
      await run(`create or replace table actions as from '${file}'`);
      await run(`copy (select protocol, metaData, if(add is null, null, {path: add.path, partitionValues: add.partitionValues,
        stats_parsed: json_transform(add.stats, '${shape}')}) as add from actions) to '${file}'`);
    }
    const rows = async (where) => (await idsOf(root, { where })).length;
    for (const where of [
      'id > 9007199254740992',
      `s > '${long}a'`,
      'f > 0.1',
      'x is null and p > 9',
      "t > '2020-01-01 00:00:00.0005'",
      'n is null',
      'p = 10 or id = 2',
    ])
      expect([where, await rows(where)]).toEqual([where, 1]);
    expect(await refusalOf(root, { where: 'id = 1' })).toMatch(/never-written/);
    rmSync(join(root, 'a'));
    for (const where of ['id is null', 'n > 0 and p = 10', "s > 'n'", 'p is null']) expect(await rows(where)).toBe(0);
  });
});

it('finds no bounds for a column without statistics that is named as a member of every object', async () => {
  const root = path('constructor');
  await write(root, 'a', `select 1 as id, 'Lotus' as "constructor"`);
  const stats = '{"numRecords":1,"minValues":{"id":1},"maxValues":{"id":1}}';
  commit(root, 0, [protocol(), metaData({ id: 'long', constructor: 'string' }), add('a', { stats })]);
  expect(await idsOf(root, { where: "constructor = 'Lotus'" })).toEqual([1]);
});
