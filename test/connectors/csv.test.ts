import { mkdirSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openSource } from '../../connectors/open-source.js';
import { plainNumber } from '../../connectors/text/plain-number.js';
import { duck } from '../support/duckdb.js';
import { lacksShared, sharedPath } from '../support/shared.js';
import { chunked, readData, refusalOf, valuesOf } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const read = (text, options) => readData(chunked(text), options);
const values = (text, options) => valuesOf(chunked(text), options);
const refusal = (text, options) => refusalOf(chunked(text), options);

const CLEAN = 'set,dose,site\n1,1234.5,Zürich €\n1,NA,Bern\n2,-0.25,\n';
const EXPECTED = { set: [1, 1, 2], dose: [1234.5, null, -0.25], site: ['Zürich €', 'Bern', null] };
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('files as people save them', () => {
  it.each(
    Object.entries({
      clean: CLEAN,
      'byte-order mark': `\ufeff${CLEAN}`,
      'UTF-16LE': utf16(`\ufeff${CLEAN}`),
      'UTF-16BE': utf16(`\ufeff${CLEAN}`).swap16(),
      'UTF-16 with no mark': utf16(CLEAN),
      'Windows-1252': Buffer.from(CLEAN.replace('€', '\x80'), 'latin1'),
      'one stray byte in UTF-8': Buffer.from(CLEAN.replace('ü', '\xc3\xbc').replace('€', '\x80'), 'latin1'),
      gzip: gzipSync(CLEAN),
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      CR: CLEAN.replaceAll('\n', '\r'),
      'no last line break': CLEAN.trimEnd(),
      tabs: CLEAN.replaceAll(',', '\t'),
      'decimal commas': 'set;dose;site\n1;1.234,5;Zürich €\n1;.;Bern\n2;−0,25;NULL\n',
      'a sep line': `sep=|\n${CLEAN.replaceAll(',', '|')}`,
      thousands: CLEAN.replace('1234.5', '"1,234.5"'),
      'spaced thousands': CLEAN.replace('1234.5', '1\u202f234.5'),
      titles: `Study 12\nExported, 2024\nDraft; internal\n\n${CLEAN}`,
      'padded titles': `Study 12,,\n,,\n${CLEAN},,\n`,
      'empty rows': CLEAN.replaceAll('\n', '\n\n'),
      padding: CLEAN.replaceAll(',', ' ,\u00a0 '),
      quotes: CLEAN.replace(/[^,\n]+/g, ' "$&" '),
      'trailing delimiters': CLEAN.replaceAll('\n', ',\n'),
      'trailing delimiters in the rows': CLEAN.replaceAll('\n', ',\n').replace(',\n', '\n'),
      'an unnamed index': ',set,dose,site\n0,1,1234.5,Zürich €\n1,1,NA,Bern\n2,2,-0.25,\n',
    }),
  )('%s', async (_, content) => {
    expect(await values(content)).toEqual(EXPECTED);
    expect(await valuesOf(chunked(content, 1))).toEqual(EXPECTED);
  });

  it('says what it guessed', async () => {
    expect((await read(`Title\n${CLEAN}`)).warnings.join()).toMatch(/line 2 was taken as the header/);
    expect((await read('id,y\n1,2\nTotal,2\n\n', { columns: ['y'] })).warnings.join()).toMatch(/called a total/);
    expect((await read('id,y\nTotal,2\nOther,2\n')).warnings).toEqual([]);
    expect((await read(Buffer.from('a\né\n', 'latin1'))).warnings.join()).toMatch(/Windows-1252/);
    expect(await values(Buffer.from('a\n\xe8\n', 'latin1'), { encoding: 'windows-1250' })).toEqual({ a: ['č'] });
  });

  it('asks where 1,234 could be two numbers', async () => {
    expect(await refusal('a,b\n1,"1,234"\n2,17\n')).toMatch(/line 2.*1234 or 1\.234.*--decimal/);
    expect(await refusal('a;b\n1;1.234\n')).toMatch(/1\.234 or 1234/);
    expect((await values('a;b\n1;1.234\n', { decimal: ',' })).b).toEqual([1234]);
    expect((await values('a;b\n0,5;1.234\n')).b).toEqual([1234]);
    expect((await values('a,b\n0.5,"1,234"\n')).b).toEqual([1234]);
    expect((await values('a,b\n1,1.234\n')).b).toEqual([1.234]);
  });

  it('lets no other column change a decimal mark silently', async () => {
    expect((await values('code;x\n250.01;1,5\n250.02;2\n', { columns: ['x'] })).x).toEqual([1.5, 2]);
    expect(await refusal('answers,x\n"1,2",1.234\n', { columns: ['x'] })).toMatch(/--decimal/);
  });

  it('keeps the header where a column has no name or the names are numbers', async () => {
    expect(await values('a,,c\n1,x,2\n')).toEqual({ a: [1], c: [2] });
    expect(await values('Genes\nid,101,102\nx,1,2\n')).toEqual({ id: ['x'], 101: [1], 102: [2] });
  });
});

describe('kinds of columns', () => {
  it('infers them', async () => {
    const text = 'i,x,b,t,g,d,s\n1,Inf,TRUE,Yes,70-74,1970-01-03,1970-01-01 01:00:00+01\n2,1e-3,false,No,65-69,,\n';
    const { kinds, values } = await read(text);
    expect(Object.values(kinds)).toEqual(['integer', 'number', 'boolean', 'text', 'text', 'date', 'timestamp']);
    expect(values).toMatchObject({ x: [Infinity, 0.001], b: [1, 0], d: [2, null], s: [0, null] });
  });

  it('refuses a stray word, wherever it is, but only in a column that is used', async () => {
    expect(await refusal('a,b\n1,2\n3,high\n')).toMatch(/line 3: column "b" holds "high".*--categorical/);
    expect(await refusal('a,b\n1,unknown\n2,unknown\n3,4\n')).toMatch(/line 2/);
    const late = `a,b\n${'1,2\n'.repeat(20_000)}3,high\n`;
    expect(await refusal(late)).toMatch(/line 20002/);
    expect((await values(late, { columns: ['a'] })).a).toHaveLength(20_001);
    expect((await values(late, { categorical: ['B'] })).b.slice(-2)).toEqual(['2', 'high']);
    expect(await refusal(late, { categorical: ['bb'] })).toMatch(/no column "bb", which --categorical names/);
  });

  it('does not misread a column whose sample shows nothing', async () => {
    const gaps = `a,b\n${'1,\n'.repeat(20_000)}`;
    expect((await values(`${gaps}1,2.5\n`)).b.at(-1)).toBe(2.5);
    expect((await values(`${gaps}1,true\n`)).b.at(-1)).toBe(1);
    expect(await refusal(`${gaps}1,high\n`)).toMatch(/--categorical/);
    expect(await refusal(`a,b\n${'1,unknown\n'.repeat(20_000)}1,2.5\n`)).toMatch(/line 20002.*"2\.5"/);
  });

  it.each(['12%', '$5', '01/02/2024', '007'])('makes no categories of %s unasked', async (value) => {
    expect(await refusal(`a,b\n1,${value}\n`)).toMatch(/line 2.*--categorical/);
    expect((await values(`a,b\n1,${value}\n`, { categorical: ['b'] })).b).toEqual([value]);
  });

  it('keeps keys apart', async () => {
    const keys = ['007', '7', '1.10', '1.1', '1e3', '1000', '9007199254740993', '18446744073709551617'];
    expect((await values(`k,x\n${keys.join(',1\n')},1\n`, { as: 'exact' })).k).toEqual(keys);
    const late = await values(`k\n${'7\n'.repeat(140_000)}007\n7.0\n`, { as: 'exact' });
    expect([late.k[0], ...late.k.slice(-3)]).toEqual(['7', '7', '007', '7']);
  });

  it('parses numbers as JavaScript does', () => {
    const digits = (maxLength) => fc.stringMatching(new RegExp(`^[0-9]{1,${maxLength}}$`));
    const spelled = fc.tuple(digits(20), digits(20), fc.integer({ min: -30, max: 30 }));
    const texts = fc.oneof(
      fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
      fc.integer().map((n) => String(n / 7919)),
      spelled.map(([whole, fraction, power]) => `-${whole}.${fraction}e${power}`),
      // Exactly halfway between two doubles.
      fc.bigInt(2n ** 52n, 2n ** 53n - 1n).chain((n) => fc.constantFrom(`${n}.5`, `${2n * n + 1n}`, `${n}.5001`)),
    );
    const agrees = (text) => Object.is(plainNumber(Buffer.from(text), 0, text.length, 46), Number(text));
    fc.assert(fc.property(texts, agrees), { seed: 1, numRuns: 20_000 });
    for (const text of ['-', '.', '1e', '1e+', '0x10', '1.2.3', '1 2', 'e5']) {
      expect(plainNumber(Buffer.from(text), 0, text.length, 46)).toBeNaN();
    }
  });
});

describe('records', () => {
  it('reads any quoted text', async () => {
    const cell = fc
      .string({ unit: fc.constantFrom('"', ',', ';', '\n', '\r', ' ', 'é', 'a') })
      .map((text) => `<${text}>`);
    const property = fc.asyncProperty(fc.array(fc.tuple(cell, cell), { minLength: 1 }), async (rows) => {
      const lines = rows.map((row) => row.map((text) => `"${text.replaceAll('"', '""')}"`).join(','));
      const [a, b] = [0, 1].map((k) => rows.map((row) => row[k]));
      expect(await values(`a,b\r\n${lines.join('\r\n')}`)).toEqual({ a, b });
    });
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it('cuts batches and counts lines by the data alone', async () => {
    const lines = Array.from({ length: 140_000 }, (_, row) => `${row},"a""\r\n${'b'.repeat(row % 5)}c"\r\n`);
    const text = `n,t\r\n${lines.join('')}`;
    const whole = await read(text);
    expect(whole.sizes).toEqual([131_072, 8_928]);
    expect(whole.values.t.every((value, row) => value === `a"\r\n${'b'.repeat(row % 5)}c`)).toBe(true);
    expect((await readData(chunked(text, 997))).sizes).toEqual(whole.sizes);
    expect(await refusal(`${text}x,y`)).toMatch(/line 280002:/);
  });

  it('reads 50,000 columns, one of them named __proto__', async () => {
    const names = Array.from({ length: 50_000 }, (_, k) => (k === 7 ? '__proto__' : `x${k}`));
    const lines = [1, 2, 3].map((row) => names.map((_, k) => row * k).join());
    const found = await values([names.join(), ...lines].join('\n'), { columns: ['x49999', '__proto__'] });
    expect(Object.values(found)).toEqual([
      [7, 14, 21],
      [49_999, 99_998, 149_997],
    ]);
  });

  it.each([
    ['\n \n', /is empty/],
    [gzipSync(''), /is empty/],
    ['a,b,c\n1,2,3\n4,5', /line 3.*cut off/],
    ['a,b\n1,"x\n', /line 2.*never closed/],
    ['a,b\n1,"x\n2,"y"\n', /lines 2 to 3.*closing quote/],
    ['a,b\n1,2\n3,4,5\n6,7\n', /line 3 has 3 cells/],
    ['a,b,c\n1,2,3\n1,2,345,\n6,7,8\n', /line 3 has 4 cells/],
    ['1,2\n3,4\n', /column names/],
    ['a,a\n1,2\n', /two columns named "a"/],
    [gzipSync(CLEAN).subarray(0, 40), /cut off/],
    [utf16(`\ufeff${CLEAN}`).subarray(0, 41), /cut off/],
    ['PK\x03\x04', /spreadsheet/],
    [`${'a,'.repeat(250_000)}a\n`, /limit of 250000/],
  ])('refuses a bad file (%#)', async (content, message) => {
    expect(await refusal(content)).toMatch(message);
  });

  it('stops reading a line that never ends', async () => {
    let sent = 0;
    async function* endless() {
      yield Buffer.from('a,b\n1,2\n3,"');
      for (; ; sent += 2 ** 20) yield Buffer.alloc(2 ** 20, 'x');
    }
    expect(await refusalOf(endless())).toMatch(/line 3 is longer than the limit/);
    expect(sent).toBeLessThan(40e6);
  });
});

describe('several files', () => {
  const files = {
    'year=2020/a.csv': 'id,x,t\n1,0.5,\n',
    'year=2020/b.csv': 'id,x,t\n',
    'year=2021/a.tsv.gz': gzipSync('T\t X\tid\nu\t1,5\t2\nv\t2,5\t3\n'),
    'year=2022/a.csv': 'id,x,t\n4,"cut',
  };
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(path('study', name, '..'), { recursive: true });
    writeFileSync(path('study', name), content);
  }

  it('joins them by name, adds partitions, and opens none that `where` rules out', async () => {
    const found = await valuesOf(path('study'), { where: 'year < 2022 and x < 2' });
    expect(found).toEqual({ id: [1, 2], x: [0.5, 1.5], t: [null, 'u'], year: [2020, 2021] });
    expect(await refusalOf(path('study'))).toMatch(/year=2022.a\.csv, line 2/);
  });

  it('names a file that lacks a column or has another format', async () => {
    writeFileSync(path('one.csv'), 'a,b\n1,2\n');
    writeFileSync(path('two.csv'), 'a\n3\n');
    writeFileSync(path('two.jsonl'), '{"a":3}');
    expect(await refusalOf([path('one.csv'), path('two.csv')])).toMatch(/two\.csv has no column "b"/);
    expect((await readData([path('two.csv'), path('one.csv')])).warnings.join()).toMatch(/"b" that the first/);
    expect(await refusalOf([path('one.csv'), path('two.jsonl')])).toMatch(/differ in format/);
  });

  it('has a fingerprint that follows the file and the options', async () => {
    const print = async (options) => {
      const source = await openSource(path('print.csv'), options);
      return source.fingerprint().finally(() => source.close());
    };
    writeFileSync(path('print.csv'), 'a\n1\n');
    const first = await print();
    expect(await print()).toBe(first);
    expect(await print({ decimal: ',' })).not.toBe(first);
    writeFileSync(path('print.csv'), 'a\n12\n');
    expect(await print()).not.toBe(first);
  });
});

describe.skipIf(lacksShared)('the reference studies', () => {
  it.each(['bdendo', 'bison', 'psid', 'gse6631'])('%s reads as in DuckDB', async (study) => {
    const file = sharedPath(`reference/${study}.csv`);
    const types = "auto_type_candidates = ['DOUBLE', 'VARCHAR']";
    const rows = await duck(`FROM read_csv('${file}', nullstr = 'NA', ${types})`);
    const columns = Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]);
    expect(await valuesOf(file)).toEqual(Object.fromEntries(columns));
  });
});
