import { readdirSync, readFileSync } from 'node:fs';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, it } from 'vitest';
import { duck } from '../support/duckdb.js';
import { fuzz, mutate } from '../support/fuzz.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();

function fixtures(folder, pattern) {
  const url = new URL(`../fixtures/${folder}/`, import.meta.url);
  return readdirSync(url).flatMap((name) => (pattern.test(name) ? [readFileSync(new URL(name, url))] : []));
}

async function fromDuckDb(options) {
  await duck(`copy (select i, i % 3 = 0 as b, (i = 7)::int as rare, nullif(i % 4, 0) / 3 as x, 'w' || i as w,
    ['a', 'b'][i % 3] as l, (i / 3)::decimal(30, 2) as d, date '2020-01-01' + i::int as day, make_timestamp(i) as t,
    to_hours(i) as stay, md5(i::text)::uuid as u, i::float as f, [i] as list from range(70) r(i))
    to '${path('sound.parquet')}' (${options})`);
  return readFileSync(path('sound.parquet'));
}

function fromHyparquet() {
  const column = (name, type, encoding, value) => ({
    name,
    type,
    encoding,
    data: Array.from({ length: 40 }, (_, k) => (k % 9 === 4 ? null : value(k))),
  });
  const columnData = [
    column('i', 'INT32', 'DELTA_BINARY_PACKED', (k) => k * k),
    column('w', 'STRING', 'DELTA_BYTE_ARRAY', (k) => `word${k}`),
    column('b', 'BOOLEAN', 'RLE', (k) => k > 30),
  ];
  return Buffer.from(parquetWriteBuffer({ columnData, codec: 'UNCOMPRESSED', pageSize: 80 }));
}

async function parquetSamples() {
  const samples = [fromHyparquet(), ...fixtures('writers', /\.parquet$/)];
  for (const codec of ['uncompressed', 'snappy', 'lz4_raw', 'zstd', 'gzip', 'brotli'])
    samples.push(await fromDuckDb(`compression ${codec}`));
  return [...samples, await fromDuckDb('compression uncompressed, parquet_version v2')];
}

async function expectBothOutcomes(make) {
  const { read, refused } = await fuzz(make, { runs: 300 });
  expect(Math.min(read, refused)).toBeGreaterThan(15);
}

it.each(['footer', 'pages'])('reads or refuses Parquet with damage in its %s', async (part) => {
  const samples = await parquetSamples();
  await expectBothOutcomes((draw) => {
    const sample = draw.pick(samples);
    const footer = sample.length - 8 - sample.readUInt32LE(sample.length - 8);
    const bytes = mutate(sample, draw, part === 'footer' ? { from: footer } : { to: footer, inPlace: 1 });
    return { name: 'a.parquet', bytes, options: { where: draw.pick([undefined, undefined, "i > 2 and w <> ''"]) } };
  });
});

it('reads or refuses damaged Arrow', async () => {
  const samples = ['arrow', 'writers'].flatMap((folder) => fixtures(folder, /\.(arrows?|feather)$/));
  await expectBothOutcomes((draw) => ({ name: 'a.arrow', bytes: mutate(draw.pick(samples), draw) }));
});
