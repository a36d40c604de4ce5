import { readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readData, refusalOf, valuesOf } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';
import { idsIn, idsOf, startWriter } from './files.js';
import { IcebergWriter, OLD_PLACE, snapshotId } from './write-iceberg.js';

const path = temporaryPaths();
const { write } = await startWriter();
const ID = { id: [1, 'long'] };
const POSITION_IDS = { file_path: 2147483546, pos: 2147483545 };

/** Two snapshots: the id 0, then also 1. */
async function twoSnapshots(name, options = {}) {
  const root = path(name);
  await write(root, 'a', idsIn(0, 1), { id: 1 });
  await write(root, 'b %41', idsIn(1, 2), { id: 1 });
  return new IcebergWriter(root, ID, options).commit([{ path: 'a' }]).commit([{ path: 'b %41' }]);
}

describe("an Iceberg table's metadata", () => {
  it.each([
    [1, 'null'],
    [2, 'deflate'],
    [1, 'snappy'],
    [2, 'zstandard'],
  ])('reads format %i with the codec %s', async (version, codec) => {
    const table = await twoSnapshots(codec, { version, codec });
    const { root } = table;
    table.commit(
      [
        { path: 'a', status: 2 },
        { path: 'b %41', status: 0, sequence: 2 },
      ],
      { replace: true },
    );
    expect(await idsOf(root)).toEqual([1]);
    expect(await idsOf(root, { tableVersion: snapshotId(1) })).toEqual([0]);
    expect(await idsOf(root, { tableVersion: snapshotId(2) })).toEqual([0, 1]);
    expect(await refusalOf(root, { tableVersion: 5 })).toContain(`no snapshot 5. Its latest are ${snapshotId(1)}`);
    expect(await refusalOf(root, { tableVersion: Number(snapshotId(1)) })).toMatch(/as text/);
  });

  it('reads manifests that a snapshot of format 1 lists itself, and a table with no snapshot', async () => {
    const table = await twoSnapshots('listed', { version: 1 });
    const snapshots = [{ 'snapshot-id': 7, manifests: [table.manifests[1].manifest_path] }];
    table.save('v3.metadata.json', { 'current-snapshot-id': 7, snapshots });
    expect(await idsOf(table.root)).toEqual([1]);
    expect(await valuesOf(new IcebergWriter(path('empty'), ID).save().root)).toEqual({ id: [] });
  });

  it('finds the current file, and refuses to guess it', async () => {
    const table = await twoSnapshots('names');
    const { root } = table;
    const [at, first] = [(name) => join(root, 'metadata', name), { 'current-snapshot-id': `#${snapshotId(1)}` }];
    writeFileSync(at('version-hint.text'), '1\n');
    expect(await idsOf(root)).toEqual([0, 1]);
    table.save('v10.gz.metadata.json', first);
    expect(await idsOf(root)).toEqual([0]);
    writeFileSync(at('version-hint.text'), '11');
    expect(await refusalOf(root)).toMatch(/lacks the metadata file/);
    for (const name of ['version-hint.text', 'v1.metadata.json', 'v2.metadata.json', 'v10.gz.metadata.json'])
      rmSync(at(name));
    table.save('00000-ff.metadata.json', first).save('00001-aa.metadata.json.gz');
    expect(await idsOf(root)).toEqual([0, 1]);
    table.save('00000-bb.metadata.json', { 'table-uuid': 'made again' });
    expect(await refusalOf(root)).toMatch(/only its catalog knows/);
    rmSync(at('00000-bb.metadata.json'));
    table.save('00001-cc.metadata.json', first);
    expect(await refusalOf(root)).toMatch(/only its catalog knows/);
    expect(await idsOf(at('00001-cc.metadata.json'))).toEqual([0]);
    writeFileSync(at('version-hint.text'), '00001-aa');
    expect(await idsOf(root)).toEqual([0, 1]);
  });

  it('reads files outside a table that is in its place, and never goes back to where a table was', async () => {
    await write(path(), 'outside.parquet', idsIn(5, 6), { id: 1 });
    const here = await twoSnapshots('here', { location: `file://${path('here')}` });
    expect(await idsOf(here.commit([{ path: `file:${path('outside.parquet')}` }]).root)).toEqual([0, 1, 5]);
    const moved = await twoSnapshots('moved');
    expect(await idsOf(moved.save('v3.metadata.json', { location: moved.root }).root)).toEqual([0, 1]);
    expect(await refusalOf(moved.commit([{ path: `${OLD_PLACE}2/a` }]).root)).toMatch(/was moved from/);
  });

  it.each([
    [{ version: 3 }, {}, 'format version 3'],
    [{ codec: 'bzip2' }, {}, 'the Avro codec bzip2'],
    [{}, { format: 'ORC' }, 'files in the format ORC'],
    [{}, { key: Buffer.of(1) }, 'encryption'],
    [{}, { content: 2, ids: [44] }, 'equality deletes by the nested or opaque field 44'],
  ])('refuses by name what it cannot read (%#)', async (options, file, name) => {
    const { root } = new IcebergWriter(path('refused'), ID, options).commit([{ path: 'a', ...file }]);
    expect(await refusalOf(root)).toContain(`uses ${name}`);
  });

  it('refuses a manifest that is cut off, even between its blocks', async () => {
    const manifest = join((await twoSnapshots('cut')).root, 'metadata/2-m0.avro');
    const bytes = readFileSync(manifest);
    for (const length of [bytes.length - 1, bytes.length - 20, bytes.indexOf(bytes.subarray(-16)) + 16, 30, 0]) {
      truncateSync(manifest, length);
      expect(await refusalOf(path('cut'))).toMatch(/2-m0.avro is damaged/);
    }
  });
});

describe("an Iceberg table's columns", () => {
  it('go by field id, or by the name mapping in a file without ids', async () => {
    const root = path('ids');
    await write(root, 'f1', 'select 1 as a, 2 as b, 3 as c', { a: 1, b: 2, c: 3 });
    await write(root, 'f2', 'select 10 as old_a, 20 as b');
    const table = new IcebergWriter(root, { a: [1, 'int'], b: [2, 'int'], c: [3, 'int'] }).commit([{ path: 'f1' }]);
    table.setColumns({ b: [1, 'long'], a: [2, 'int'], c: [4, 'string'] });
    table.commit([{ path: 'f2' }]);
    expect(await refusalOf(root)).toMatch(/f2 has no field ids/);
    const mapping = JSON.stringify([
      { 'field-id': 1, names: ['x', 'old_a'] },
      { 'field-id': 2, names: ['b'] },
    ]);
    table.save('v3.metadata.json', { properties: { 'schema.name-mapping.default': mapping } });
    expect(await valuesOf(root)).toEqual({ b: [1, 10], a: [2, 20], c: [null, null] });
    expect(await valuesOf(root, { tableVersion: snapshotId(1) })).toEqual({ a: [1], b: [2], c: [3] });
  });

  it('come from identity partitions where a file lacks them', async () => {
    const root = path('identity');
    const columns = [
      ['string', 'string', 'x', "'x'"],
      ['long', 'long', 9007199254740993n, '9007199254740993'],
      ['date', 'int', -1, "date '1969-12-31'"],
      ['timestamp', 'long', 1_000_001n, "timestamp '1970-01-01 00:00:01.000001'"],
      ['decimal(4, 2)', { type: 'fixed', name: 'd', size: 2 }, Buffer.of(255, 106), '-1.5::decimal(4, 2)'],
      ['float', 'float', 0.1, '0.1::float'],
      ['boolean', 'boolean', true, 'true'],
    ];
    await write(root, 'a', idsIn(0, 1), { id: 1 });
    await write(root, 'b', idsIn(1, 2), { id: 1 });
    const specs = [columns.map(([, avro], k) => ({ source: k + 2, avro }))];
    new IcebergWriter(
      root,
      { ...ID, ...Object.fromEntries(columns.map(([type], k) => [`c${k}`, [k + 2, type]])) },
      { specs },
    ).commit([
      { path: 'a', partition: columns.map((column) => column[2]) },
      { path: 'b', partition: columns.map(() => null) },
    ]);
    await write(
      path(),
      'identity.parquet',
      `select 0 as id, ${columns.map((column, k) => `${column[3]} as c${k}`)} union all by name select 1 as id`,
    );
    for (const as of [undefined, 'text', 'exact']) {
      const [table, plain] = [await readData(root, { as }), await readData(path('identity.parquet'), { as })];
      expect([table.values, table.kinds]).toEqual([plain.values, plain.kinds]);
    }
  });

  it('let --where skip files by bounds, null counts and periods', async () => {
    const root = path('skipping');
    await write(root, 'a', "select 7 as id, 'abz' as s, 'nan'::double as x, date '2020-02-29' as day", {
      id: 1,
      s: 2,
      x: 3,
      day: 4,
    });
    const bytes = (array) => Buffer.from(array.buffer);
    const [seven, nan, one] = [Int32Array.of(7), Float64Array.of(Number.NaN), BigInt64Array.of(1n)].map(bytes);
    const specs = [[{ source: 4, transform: 'month', avro: 'int' }]];
    new IcebergWriter(root, { ...ID, s: [2, 'string'], x: [3, 'double'], day: [4, 'date'] }, { specs }).commit([
      {
        path: 'a',
        partition: [601],
        lower: { 1: seven, 2: Buffer.from('ab'), 3: nan },
        upper: { 1: seven, 2: Buffer.from('ac'), 3: nan },
        nulls: { 3: 0 },
      },
      { path: 'never-written', partition: [602], lower: { 1: one }, upper: { 1: one }, nulls: { 2: 1 } },
    ]);
    for (const where of ['id = 7', "s > 'abc'", 'x is null and id > 1', "day = '2020-02-29'", "day < '2020-03-01'"])
      expect([where, await idsOf(root, { where })]).toEqual([where, [7]]);
    expect(await refusalOf(root, { where: "day = '2020-03-01'" })).toMatch(/never-written/);
  });
});

describe("an Iceberg table's deletes", () => {
  const positions = (root, name, rows) =>
    write(
      root,
      name,
      `from (values ${rows.map(([file, row]) => `('${OLD_PLACE}/${file}', ${row}::bigint)`)}) t(file_path, pos)`,
      POSITION_IDS,
    );

  it('by position apply to files of the same commit or older', async () => {
    const root = path('positions');
    for (const [k, name] of ['a', 'b', 'c'].entries())
      await write(root, name, idsIn(5000 * k, 5000 * k + 5000), { id: 1 });
    await positions(root, 'k=1/d1', [
      ['a', 0],
      ['a', 4999],
      ['b', 1],
      ['c', 2],
    ]);
    await positions(root, 'd2', [['b', 2048]]);
    const only = { [POSITION_IDS.file_path]: Buffer.from(`${OLD_PLACE}/b`) };
    new IcebergWriter(root, ID)
      .commit([{ path: 'a' }])
      .commit([{ path: 'b' }, { path: 'k=1/d1', content: 1 }])
      .commit([{ path: 'c' }, { path: 'd2', content: 1, lower: only, upper: only }]);
    const left = new Set(await idsOf(root));
    expect([...Array(15_000).keys()].filter((id) => !left.has(id))).toEqual([0, 4999, 5001, 7048]);
  });

  it('by equality apply to older files of their partition, or of all; nulls match, and a dropped column still counts', async () => {
    const root = path('equality');
    const rows = (first) => `select range + ${first} as id, ['x', 'y', null][range + 1] as k from range(3)`;
    for (const [k, name] of [...'abcd'].entries()) await write(root, name, rows(10 * k), { id: 1, k: 2 });
    await write(root, 'x', "select 'x' as k, 999 as id", { id: 1, k: 2 });
    await write(root, 'null', 'select null::varchar as k', { k: 2 });
    await write(root, 'pair', "from (values (1, 'y'), (11, 'x')) t(id, k)", { id: 1, k: 2 });
    const specs = [[{ source: 1, transform: 'bucket[2]', avro: 'int' }], []];
    const table = new IcebergWriter(root, { ...ID, k: [2, 'string'] }, { specs })
      .commit([
        { path: 'a', partition: [0] },
        { path: 'b', partition: [1] },
      ])
      .commit([
        { path: 'c', partition: [0] },
        { path: 'x', content: 2, ids: [2], partition: [0] },
      ]);
    expect(await idsOf(root)).toEqual([1, 2, 10, 11, 12, 20, 21, 22]);
    // A compaction keeps the sequence number of the rows that it rewrites.
    table.commit([{ path: 'd', partition: [0], sequence: 1 }]);
    table.setColumns({ ...ID, k: [3, 'string'] });
    table.commit([
      { path: 'null', content: 2, ids: [2], spec: 1 },
      { path: 'pair', content: 2, ids: [1, 2], spec: 1 },
    ]);
    expect(await valuesOf(root)).toEqual({ id: [10, 11, 20, 21, 31], k: Array(5).fill(null) });
  });
});
