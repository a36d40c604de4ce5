import { mkdirSync, writeFileSync } from 'node:fs';
import * as arrow from 'apache-arrow';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, it } from 'vitest';
import { fit } from '../../pipelines/index.js';
import { duck } from '../support/duckdb.js';
import { seeded, shuffled } from '../support/random.js';
import { readData } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const SEEDS = Array.from({ length: Number(process.env.TABLES ?? 4) }, (_, k) => k + 1);
const DAY = 86_400_000;

/** The kind of a set's key, and the key of set k. */
const KEYS = [
  ['integer', (k) => 2n ** 62n + BigInt(k)],
  ['text', (k) => String(k >> 1).padStart(k % 2 ? 5 : 3, '0')],
  ['text', (k) => `${10n ** 24n + BigInt(k)}`],
  ['text', (k) => `${k % 2 ? 'Ä' : 'ä'}, "${k >> 1}"`],
  ['integer', (k) => BigInt(100_000 * (k - 9))],
  ['date', (k) => new Date((k - 20) * DAY)],
  ['timestamp', (k) => new Date(1.6e12 + k)],
  ['number', (k) => k / 8],
];
const LEVELS = [
  'a,b',
  'say "hi"',
  "it's",
  'two\nlines',
  'tab\there',
  'Zürich',
  '東京',
  '😀',
  '> 1',
  'a;b',
  'None',
  '#1',
  'a\\b',
];

/** Each kind in the terms of each writer. */
const TYPES = {
  integer: { duck: 'BIGINT', hyparquet: 'INT64', arrow: () => new arrow.Int64() },
  number: { duck: 'DOUBLE', hyparquet: 'DOUBLE', arrow: () => new arrow.Float64() },
  boolean: { duck: 'BOOLEAN', hyparquet: 'BOOLEAN', arrow: () => new arrow.Bool() },
  text: { duck: 'VARCHAR', hyparquet: 'STRING', arrow: () => new arrow.Utf8() },
  date: { duck: 'DATE', arrow: () => new arrow.DateDay() },
  timestamp: { duck: 'TIMESTAMP', hyparquet: 'TIMESTAMP', arrow: () => new arrow.TimestampMillisecond('UTC') },
};

/** Columns of `{ name, kind, values }`: 40 sets of three rows, in any order. */
function randomTable(seed) {
  const { uniform, normal } = seeded(seed);
  const below = (count) => Math.floor(uniform() * count);
  const order = shuffled([...Array(120).keys()], uniform);
  const levels = shuffled(LEVELS, uniform).slice(0, 4);
  const scale = 10 ** (below(30) - 15);
  const [keyKind, key] = KEYS[(seed - 1) % KEYS.length];
  const feature = (name, kind, draw) => ({ name, kind, values: order.map(() => (below(40) ? draw() : null)) });
  const columns = [
    { name: 'set id', kind: keyKind, values: order.map((row) => key(Math.floor(row / 3))) },
    { name: 'case', kind: 'boolean', values: order.map((row) => row % 3 === 0) },
    feature('dose, "mg"', 'number', () => scale * normal()),
    feature('größe', 'integer', () => BigInt(below(3) ? 0 : below(2000) - 1000)),
    feature('order', 'boolean', () => below(3) === 0),
    feature('site', 'text', () => levels[below(4)]),
    feature('born', 'date', () => new Date((below(40_000) - 25_000) * DAY)),
    feature('seen', 'timestamp', () => new Date(below(2e12) - 1e11)),
  ];
  return shuffled(columns, uniform);
}

const spelled = (value, kind) =>
  value instanceof Date ? value.toISOString().slice(0, kind === 'date' ? 10 : undefined) : String(value);
const mapRows = (table, cell) =>
  table[0].values.map((_, row) => table.map((column) => cell(column.values[row], column)));

async function byDuckDb(table, folder) {
  const literal = (value, { kind }) =>
    `${value === null ? 'NULL' : `'${spelled(value, kind).replaceAll("'", "''")}'`}::${TYPES[kind].duck}`;
  const names = table.map(({ name }) => `"${name.replaceAll('"', '""')}"`);
  const outputs = {
    'duck.parquet': 'parquet_version v2, compression zstd',
    'duck.csv': 'header',
    'duck.tsv': "format csv, delimiter '\t', nullstr 'NA'",
    'duck.json': 'array',
    'duck.jsonl.gz': 'format json',
  };
  mkdirSync(`${folder}/parts`);
  await duck(`create table t as from (values ${mapRows(table, literal).map((row) => `(${row})`)}) v(${names});
    ${Object.entries(outputs)
      .map(([name, options]) => `copy t to '${folder}/${name}' (${options});`)
      .join('')}
    copy (from t limit 1) to '${folder}/parts/1.parquet';
    copy (select ${[...names].reverse()} from t offset 1) to '${folder}/parts/2.parquet'`);
  return [...Object.keys(outputs), 'parts'];
}

function byHyparquet(table) {
  const element = ({ name, kind }) => ({
    name,
    repetition_type: 'OPTIONAL',
    ...({
      text: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
      date: { type: 'INT32', converted_type: 'DATE' },
      timestamp: { type: 'INT64', converted_type: 'TIMESTAMP_MILLIS' },
    }[kind] ?? { type: TYPES[kind].hyparquet }),
  });
  const schema = [{ name: 'root', num_children: table.length }, ...table.map(element)];
  const columnData = table.map(({ name, values }) => ({ name, data: values }));
  return Buffer.from(parquetWriteBuffer({ columnData, schema, rowGroupSize: 50 }));
}

function asCsv(table) {
  const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
  const cell = (value, { kind }) => (value === null ? '' : kind === 'text' ? quoted(value) : spelled(value, kind));
  return `\ufeff${[table.map(({ name }) => quoted(name)), ...mapRows(table, cell)].join('\r\n')}`;
}

/** The table in every form, by name. */
async function everyForm(table, folder) {
  mkdirSync(folder);
  const vectors = table.map(({ name, kind, values }) => [name, arrow.vectorFromArray(values, TYPES[kind].arrow())]);
  const arrowTable = new arrow.Table(Object.fromEntries(vectors));
  const files = {
    'hyparquet.parquet': byHyparquet(table),
    'file.arrow': arrow.tableToIPC(arrowTable, 'file'),
    'stream.arrows': arrow.tableToIPC(arrowTable.slice(0, 7).concat(arrowTable.slice(7)), 'stream'),
    'own.csv': asCsv(table),
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(`${folder}/${name}`, content);
  const names = [...Object.keys(files), ...(await byDuckDb(table, folder))];
  // A Date is a moment, so a day in a row object is its text.
  const member = (value, { name, kind }) => [name, kind === 'date' && value ? spelled(value, kind) : value];
  const rows = mapRows(table, member).map(Object.fromEntries);
  return { ...Object.fromEntries(names.map((name) => [name, `${folder}/${name}`])), arrowTable, rows };
}

it.each(SEEDS)(
  'random table %i gives its own values and one fit in every form, with and without --sql',
  async (seed) => {
    const table = randomTable(seed);
    const features = table.filter(({ name }) => name !== 'set id');
    const asRead = (value, kind) =>
      value === null || kind === 'text' ? value : Number(value) / (kind === 'date' ? DAY : 1);
    const values = Object.fromEntries(
      features.map(({ name, kind, values }) => [name, values.map((value) => asRead(value, kind))]),
    );
    const kinds = Object.fromEntries(features.map(({ name, kind }) => [name, kind]));
    let first = null;
    for (const [form, data] of Object.entries(await everyForm(table, path(String(seed))))) {
      for (const sql of [undefined, 'select * from data']) {
        const label = `${form}, ${sql}`;
        const read = await readData(data, { sql, columns: Object.keys(kinds) });
        expect.soft(read, label).toMatchObject({ values, kinds });
        const options = { set: 'set id', outcome: 'case', lambda: [0.5], tolerance: 1e-12, threads: 1, sql };
        const model = await fit(data, options);
        const { rowsUsed, setsUsed, dropped } = model;
        // The logarithm makes the comparison relative.
        const sizes = Object.entries(model.coefficients()).map(([name, value]) => [name, Math.log(Math.abs(value))]);
        const result = { rowsUsed, setsUsed, dropped, sizes: Object.fromEntries(sizes) };
        first ??= {
          ...result,
          sizes: Object.fromEntries(sizes.map(([name, size]) => [name, expect.closeTo(size, 5)])),
        };
        expect.soft(result, label).toEqual(first);
      }
    }
    expect(first.setsUsed).toBeGreaterThan(20);
    expect(Object.keys(first.sizes).length).toBeGreaterThan(3);
  },
);
