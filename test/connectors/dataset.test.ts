import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { createOutput } from '../../connectors/bytes/create-output.js';
import { displayName } from '../../connectors/bytes/location.js';
import { listFiles } from '../../connectors/dataset/list-files.js';
import { partitionColumns } from '../../connectors/dataset/partition-columns.js';
import { openParquet } from '../../connectors/parquet/source.js';
import { duck } from '../support/duckdb.js';
import { parquetColumns, sourceColumns } from '../support/parquet.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();

function touch(name, content = '') {
  mkdirSync(dirname(path(name)), { recursive: true });
  writeFileSync(path(name), content);
}

async function write(queries) {
  for (const name of Object.keys(queries)) touch(name);
  await duck(
    Object.entries(queries)
      .map(([name, sql]) => `copy (${sql}) to '${path(name)}' (format parquet)`)
      .join(';'),
  );
}

describe('listing', () => {
  const listed = async (...names) =>
    (await listFiles(names.map((name) => path(name)))).map((file) => file.location.slice(path().length + 1));

  beforeAll(() => {
    for (const name of ['p-10.x', 'p-2.x', 'b/c.x', 'b/c.y', '_k=1/a.x', '_SUCCESS', '.p-2.x.crc', '_temporary/a.x'])
      touch(`tree/${name}`);
    symlinkSync(path('tree'), path('tree/b/loop'));
    touch('odd[1].x');
    touch('bare/_SUCCESS');
    touch('run=3/w/a%2Fb=5%25 100%/c=__HIVE_DEFAULT_PARTITION__/f=1.x');
  });

  it('walks a folder in natural order, without markers, hidden files or loops', async () => {
    expect(await listed('tree')).toEqual(['tree/_k=1/a.x', 'tree/b/c.x', 'tree/b/c.y', 'tree/p-2.x', 'tree/p-10.x']);
  });

  it.each([
    ['tree/*.x', ['tree/p-2.x', 'tree/p-10.x']],
    ['tree/**/c.{x,z}', ['tree/b/c.x']],
    ['tree/[ab]', ['tree/b/c.x', 'tree/b/c.y']],
    ['odd[1].x', ['odd[1].x']],
  ])('expands %s', async (pattern, expected) => expect(await listed(pattern)).toEqual(expected));

  it.each([
    [['tree/b', 'tree/b/loop/b/c.x'], 'named twice'],
    [['absent'], 'no such file or folder'],
    [['tree/*.z'], 'No file matches'],
    [['bare'], 'holds no data files'],
  ])('refuses %s', (names, message) => expect(listed(...names)).rejects.toThrow(message));

  it.each(['run=3/w', 'run=3/w/*/*/*', 'run=3/w/a%2Fb=5%25 100%/c=__HIVE_DEFAULT_PARTITION__/f=1.x'])(
    'finds the partitions of %s',
    async (name) => {
      expect((await listFiles([path(name)]))[0].partitions).toEqual([
        ['a/b', '5% 100%'],
        ['c', null],
      ]);
    },
  );
});

it.each([
  [['7', '-9223372036854775808', null], 'integer'],
  [['7', '007'], 'text'],
  [['7', '9223372036854775808'], 'text'],
  [['7', '0.5'], 'number'],
  [['true', 'false'], 'boolean'],
  [['2020-02-29'], 'date'],
  [['2020-02-29 10:00:00'], 'timestamp'],
])('takes partition values %j as %s', (values, kind) => {
  expect(partitionColumns(values.map((value) => ({ location: 'f', partitions: [['k', value]] })))[0][0].kind).toBe(
    kind,
  );
});

describe('a Parquet dataset', () => {
  it('joins files that differ in column order, numeric type and letter case', async () => {
    await write({
      'mixed/y=2020/a': `select 1::int as x, true as flag, 'a' as "__proto__", 7 as key, date '2020-01-01' as odd, 1 as early`,
      'mixed/y=2021/a': `select 5 as odd, 'k7' as key, 'b' as "__proto__", 0::tinyint as "Flag ", 2.5::float as x`,
    });
    const { fields } = await openParquet(path('mixed'));
    expect(fields.map(({ name, kind }) => `${name} ${kind}`).join()).toBe(
      'x number,flag integer,__proto__ text,key integer,odd date,early integer,y integer',
    );
    const read = (names, how) => parquetColumns(path('mixed'), { names, how });
    expect(Object.values(await read(['x', 'flag', '__proto__', 'y']))).toEqual([
      [1, 2.5],
      [1, 0],
      ['a', 'b'],
      [2020, 2021],
    ]);
    expect(await read(['key', 'y'], 'exact')).toEqual({ key: ['7', 'k7'], y: ['2020', '2021'] });
    await expect(read(['key'])).rejects.toThrow(/"key" of .*y=2021.a holds text/);
    await expect(read(['odd'])).rejects.toThrow('other types in other files');
    await expect(read(['early'])).rejects.toThrow(/y=2021.a has no column "early"/);
  });

  it('never opens a partition that the filter rules out, and allows files with no rows', async () => {
    await write({ 'days/d=1/a': 'select 1 as x', 'days/d=1/b': 'select 2 as x where false' });
    touch('days/d=2/a', 'still being written');
    expect(await parquetColumns(path('days'), { where: 'x = 1 and d = 1' })).toEqual({ x: [1], d: [1] });
    await expect(openParquet(path('days'))).rejects.toThrow('is cut off or is not a Parquet file');
  });

  it('refuses a file outside the partitions of the others', async () => {
    await write({ 'stray/d=1/a': 'select 1 as x', 'stray/b': 'select 1 as x' });
    await expect(openParquet(path('stray'))).rejects.toThrow('is in no "d=" folder');
  });

  it('changes its fingerprint with the files and the filter, and notices a rewrite', async () => {
    await write({ 'live/a': 'select 1 as x' });
    const fingerprint = async (where) => (await openParquet(path('live'), { where })).fingerprint();
    const [first, again, filtered] = [await fingerprint(), await fingerprint(), await fingerprint('x = 1')];
    const opened = await openParquet(path('live'));
    await write({ 'live/a': 'select 2 as x' });
    expect(again).toBe(first);
    expect(new Set([first, filtered, await fingerprint()]).size).toBe(3);
    await expect(sourceColumns(opened)).rejects.toThrow('changed while it was being read');
  });
});

it('keeps an output private and out of sight until it is finished', async () => {
  touch('out/file', 'earlier');
  const { mode } = statSync(path('out/file'));
  const output = await createOutput(path('out/file'));
  await output.write(Buffer.from('later'));
  const [hidden] = readdirSync(path('out')).filter((name) => name !== 'file');
  expect([statSync(path('out', hidden)).mode & 0o777, readFileSync(path('out/file'), 'utf8')]).toEqual([
    0o700,
    'earlier',
  ]);
  await output.finish();
  expect([readdirSync(path('out')), readFileSync(path('out/file'), 'utf8')]).toEqual([['file'], 'later']);
  expect(statSync(path('out/file')).mode).toBe(mode);
});

it.each([
  ['s3://key:se/cret@bucket/a?b', 's3://bucket/a?b'],
  ['https://token@host:8443/a@b.csv?sig=x@y#z', 'https://host:8443/a@b.csv'],
  ['https://host:8443?sig=x@secret', 'https://host:8443'],
  ['data/a:b@c?.csv', 'data/a:b@c?.csv'],
])('shows %s as %s', (location, shown) => expect(displayName(location)).toBe(shown));
