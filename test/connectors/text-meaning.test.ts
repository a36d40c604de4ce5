import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { openSource } from '../../connectors/open-source.js';
import { assess, fit, infer, score } from '../../pipelines/index.js';
import { fixturePath } from '../fixtures/load.js';
import { duck } from '../support/duckdb.js';
import { chunked, readData, refusalOf, valuesOf } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const fault = (name) => fixturePath(`faults/${name}`);
const read = (text, options) => readData(chunked(text), options);
const values = (text, options) => valuesOf(chunked(text), options);
const refusal = (text, options) => refusalOf(chunked(text), options);
const days = (iso) => Date.parse(iso) / 86_400_000;

function saved(name, content) {
  writeFileSync(path(name), content);
  return path(name);
}

async function estimates(data, options) {
  const found = await infer(data, { set: 'set', outcome: 'case', ...options });
  const coefficients = found.estimates.map((row) => [row.feature, Number(row.coefficient.toFixed(6))]);
  return { coefficients: Object.fromEntries(coefficients), warnings: found.warnings.join('\n') };
}

describe('quotes', () => {
  it('make NA a level', async () => {
    expect((await estimates(fault('quoted-na.csv'))).coefficients).toMatchObject({
      x: 0.233057,
      'region=NA': -2.004188,
    });
    const text = 'n,t\n1,"NA"\n"",""\n2,NA\n3,"EU"\n4,".a"\n5,""\n';
    expect((await values(text)).t).toEqual(['NA', null, 'EU', '.a', null]);
    expect((await values(text, { readingVersion: 1 })).t).toEqual([null, null, 'EU', '.a', null]);
    expect((await values('{"n":1,"t":"NA"}\n{"n":2,"t":null}\n{"n":3,"t":"EU"}')).t).toEqual(['NA', null, 'EU']);
  });

  it('say nothing where every cell has them, or a missing number has', async () => {
    expect(await values('"n","t"\n"1","NA"\n"2","EU"\n')).toEqual({ n: [1, 2], t: [null, 'EU'] });
    expect(await values('n,t\n1,"NA"\n"NA","EU"\n')).toEqual({ n: [1, null], t: [null, 'EU'] });
  });

  it('make a column of numbers text, beside bare numbers', async () => {
    const { coefficients } = await estimates(fault('quoted-factor.csv'));
    expect(coefficients).toEqual({ 'visits=1': 0.658861, 'visits=> 1': 0.723472 });
    const text = 'n,f,code,x\n1,"1","007","1,234.5"\n2,"2","12","2,000.5"\n3,NA,"1",\n';
    expect(await values(text)).toEqual({
      n: [1, 2, 3],
      f: [1, 2, null],
      code: ['007', '12', '1'],
      x: [1234.5, 2000.5, null],
    });
    expect((await values(text, { readingVersion: 1, columns: ['f'] })).f).toEqual([1, 2, null]);
  });

  describe('around nothing but numbers', () => {
    const table = (name, quote) => {
      const rows = Array.from({ length: 90 }, (_, k) => {
        const values = [
          Number(k % 3 === 0),
          20 + ((k * 37) % 101) / 8,
          1 + (((k * k) % 7) % 3),
          ((k * k) % 11) % 2,
          ['2.0', '2.5'][((k * k) % 13) % 2],
        ];
        return [Math.floor(k / 3), ...values.map((value) => quote + value + quote)].join();
      });
      return saved(name, ['set,case,bmi,stage,drug,dose', ...rows].join('\n'));
    };

    it('make categories of a few that repeat, and say which way each column went', async () => {
      const [quoted, bare] = [table('quoted.csv', '"'), table('bare.csv', '')];
      const expected = await estimates(bare, { categorical: ['stage', 'dose'] });
      for (const sql of [undefined, 'select * from data']) {
        const found = await estimates(quoted, { sql });
        expect(found.coefficients).toEqual(expected.coefficients);
        expect(found.warnings).toMatch(
          /as categories.*: stage, dose\..*--numeric.*\n.*as numbers.*: bmi\..*--categorical/,
        );
      }
      expect(await estimates(quoted, { numeric: ['stage', 'dose', 'bmi'] })).toEqual(await estimates(bare));
      const count = { family: 'poisson', set: undefined, outcome: 'stage', features: ['drug'] };
      expect(await estimates(quoted, count)).toEqual(await estimates(bare, count));
    });

    it('are refused where a few words stand among many', async () => {
      const rows = Array.from({ length: 200 }, (_, k) => `${k % 7},"${k === 9 ? '<5' : 5 + (k % 25) / 2}"\n`);
      const [file, options] = [
        saved('limit.csv', `y,lab\n${rows.join('')}`),
        { family: 'gaussian', set: undefined, outcome: 'y' },
      ];
      await expect(estimates(file, options)).rejects.toThrow(/numbers stored as text, and also "<5"/);
    });

    it('are read as a model has them', async () => {
      const [quoted, bare] = [table('quoted.csv', '"'), table('bare.csv', '')];
      for (const [k, options] of [{}, { categorical: ['stage', 'dose'] }].entries()) {
        const model = path(`quoted-${k}`);
        await fit(bare, { set: 'set', outcome: 'case', lambda: 0, out: model, ...options });
        const results = async (data) => {
          await score(data, { model, out: path('quoted-scores.csv') });
          const { measures } = await assess(data, { model });
          return [
            readFileSync(path('quoted-scores.csv'), 'utf8'),
            Object.entries(measures),
            (await estimates(data, { model })).coefficients,
          ];
        };
        expect(await results(quoted)).toEqual(await results(bare));
      }
    });
  });

  it("leave a database's decimals numbers", async () => {
    expect(await values('{"n":1,"f":"2","x":"2.50"}')).toEqual({ n: [1], f: [2], x: [2.5] });
    expect(await valuesOf([{ n: 1, count: '2', x: '2.50' }])).toEqual({ n: [1], count: [2], x: [2.5] });
  });
});

it("reads Stata's and SAS's missing codes as missing, and says so", async () => {
  const { coefficients, warnings } = await estimates(fault('stata-missing.csv'));
  expect(coefficients.x).toBe(0.465111);
  expect(warnings).toMatch(/"smoke".*Stata/);
  const text = 'x,t,d\n1.5,a,2020-01-01\n.A,.z,.b\n._,b,.\n#NULL!,.B,\n';
  expect(await values(text)).toEqual({
    x: [1.5, null, null, null],
    t: ['a', null, 'b', null],
    d: [days('2020-01-01'), null, null, null],
  });
  expect((await values(text, { readingVersion: 1, columns: ['t'] })).t).toEqual(['a', '.z', 'b', '.B']);
});

describe("R's write.table", () => {
  it.each(['row-names.tsv', 'spaces.txt', 'us-dates.csv'])('%s holds the same table', async (name) => {
    const file = fault('us-dates.csv');
    const rows = await duck(
      `SELECT set_id::DOUBLE AS set_id, "case"::DOUBLE AS "case", bmi, income, smoking,
       (visit_date - DATE '1970-01-01')::DOUBLE AS visit_date FROM read_csv('${file}', dateformat = '%m/%d/%Y')`,
    );
    const columns = Object.keys(rows[0]).map((column) => [column, rows.map((row) => row[column])]);
    expect(await valuesOf(fault(name))).toEqual(Object.fromEntries(columns));
  });

  it.each([
    '"x" "t"\n"1" 1.5 "a b"\n"2" NA "c"\n',
    'x\tt\nr1\t1.5\ta b\nr2\tNA\tc\n',
    '"x","t"\n"1",1.5,"a b"\n"2",NA,"c"\n',
    'x t\n1,5 "a b"\n "c"\n',
    '    x      t\n  1.5  "a b"  \n   NA      c\n',
  ])('%j', async (text) => expect(await values(text)).toEqual({ x: [1.5, null], t: ['a b', 'c'] }));

  it.each([' ', '\t', ','])('may have a backslash before a quote, between %j', async (delimiter) => {
    const cells = ['5"', 'say "no" twice', '5" tall', '"a"'];
    const rows = cells.map((cell, k) => `${k}${delimiter}"${cell.replaceAll('"', '\\"')}"\n`);
    expect((await values(`"n"${delimiter}"t"\n${rows.join('')}`)).t).toEqual(cells);
  });

  it('leaves the backslash that ends a path', async () => {
    expect((await values('t,n\n"C:\\",1\n"a\\""b",2\n')).t).toEqual(['C:\\', 'a\\"b']);
  });

  it('is not seen where it is not', async () => {
    expect(await refusal('id,x\n1,2,5\n2,3,7\n')).toMatch(/line 2 has 3 cells/);
    expect(await refusal('a\tb\n1\t2\t3\n1\t4\t5\n')).toMatch(/line 2 has 3 cells/);
    expect(await refusal('"id" "t"\n1 2020-01-02 10:00\n')).toMatch(
      /line 2 has 3 cells.*quote any cell that holds " "/,
    );
    expect(await values('full name\nAda King\n')).toEqual({ 'full name': ['Ada King'] });
    expect((await read('a\tb\n1\t2\t3\n')).warnings.join()).toMatch(/row name/);
  });
});

describe('dates', () => {
  it.each(
    `12/22/2020|22/12/2020|22.12.2020|22. 12. 2020|22-12-2020|12-22-2020|22 Dec 2020|22DEC2020|22dec2020|22-Dec-20|12/22/20
    |Tuesday, December 22, 2020|Tue 22 Dec 2020|Dec 22, 2020|December 22nd, 2020|22 December 2020|2020/12/22|2020.12.22|2020-Dec-22`.split(
      /\s*\|/,
    ),
  )('%s', async (date) => {
    const { kinds, values } = await read(`n;d\n1;${date}\n`);
    expect([kinds.d, ...values.d]).toEqual(['date', days('2020-12-22')]);
  });

  it.each(['12/22/2020 1:05 PM', '22DEC2020:13:05:00', '22.12.2020 13:05', '22 Dec 2020 14:05:00 +0100'])(
    '%s',
    async (time) => expect((await values(`n;d\n1;${time}\n`)).d).toEqual([Date.parse('2020-12-22T13:05Z')]),
  );

  it('keeps every microsecond, and whether there was a zone', async () => {
    const source = await openSource(chunked('a,b\n9999-12-31 23:59:59.999999,2020-01-01T00:00+01\n'));
    expect(source.fields.map(({ utc }) => utc)).toEqual([false, true]);
    for await (const batch of source.batches(['a']))
      expect((await batch.exact('a')).levels).toEqual(['253402300799999.999']);
  });

  it('takes the order from any row, column or file', async () => {
    expect((await values('a,b\n1/2/2020,13/2/2020\n')).a).toEqual([days('2020-02-01')]);
    const early = saved('early.csv', `n,d\n${'1,1/2/2020\n'.repeat(12_000)}`);
    const late = saved('late.csv', `n,d\n${'1,1/2/2020\n'.repeat(12_000)}2,1/13/2020\n`);
    for (const data of [late, [early, late]])
      expect([...new Set((await valuesOf(data)).d)]).toEqual([days('2020-01-02'), days('2020-01-13')]);
    expect(await refusalOf(early)).toMatch(/line 2.*no row tells the day from the month/);
    expect(await refusalOf(early, { where: "d > '2020-01-15'", columns: ['n'] })).toMatch(/no row tells/);
    expect((await valuesOf(early, { as: 'exact' })).d[0]).toBe('1/2/2020');
  });

  it('refuses two orders, and days that do not exist', async () => {
    expect(await refusal('n,d\n1,13/1/2020\n2,1/13/2020\n')).toMatch(/line 3.*month first.*day first/);
    expect(await refusal(`n,d\n${'1,13/1/2020\n'.repeat(11_000)}2,1/13/2020\n`)).toMatch(/line 11002.*day first/);
    expect(await refusal('n,d\n1,13/1/2020\n2,30/2/2020\n')).toMatch(/line 3.*is no date/);
  });

  it('says that it guessed a century', async () => {
    const found = await read('n,d\n1,22DEC45\n');
    expect(found.values.d).toEqual([days('1945-12-22')]);
    expect(found.warnings.join()).toMatch(/1930 to 2029/);
  });

  it('counts durations in days', async () => {
    const text = 'a,b,arm\n3 days 06:00:00,P3DT6H0M0S,7 days\n-1 days +12:00:00,-PT12H,30 days\n';
    expect(await values(text)).toEqual({ a: [3.25, -0.5], b: [3.25, -0.5], arm: ['7 days', '30 days'] });
    expect(await values('n,a,clock\n1,3 days,06:00:00\n2,06:00:00,07:00:00\n3,NaT,\n')).toMatchObject({
      a: [3, 0.25, null],
      clock: ['06:00:00', '07:00:00', null],
    });
  });
});

it.each([
  ['study.dta', /Stata.*export delimited/],
  ['study.rds', /R object.*write\.csv\(readRDS/],
  ['study.sas7bdat', /SAS.*proc export/],
  ['study.sav', /SPSS.*SAVE TRANSLATE/],
  ['study.xpt', /SAS.*read_xpt/],
  [Buffer.from([114, 2, 1, 0, 5, 0]), /Stata/],
  [gzipSync('RDX3\nX\n\0\0\0\x03'), /R workspace/],
  ['PK\x03\x04', /Excel.*Save As/],
])("names a package's own file by its content (%#)", async (file, message) => {
  const content = /^study/.test(file) ? readFileSync(fault(`packages/${file}`)) : file;
  expect(await refusal(content)).toMatch(message);
});

it('leaves out an index that pandas or readr has named, unless asked for it', async () => {
  const [header, ...rows] = readFileSync(fault('stata-missing.csv'), 'utf8').trim().split('\n');
  const file = saved(
    'index.csv',
    [`Unnamed: 0,...1,${header}`, ...rows.map((row, k) => `${k},${k % 7},${row}`)].join('\n'),
  );
  await duck(`COPY (FROM read_csv('${file}', nullstr = '.a')) TO '${path('index.parquet')}'`);
  for (const data of [file, path('index.parquet')]) {
    const { coefficients, warnings } = await estimates(data);
    expect(coefficients.x).toBe(0.465111);
    expect(warnings).toMatch(/index.*Unnamed: 0.*\.\.\.1/);
  }
  expect(Object.keys((await estimates(file, { features: ['...1'] })).coefficients)).toEqual(['...1']);
});

describe('--where on digits that are text', () => {
  const rowsOf = async (data, where) => (await valuesOf(data, { where, columns: ['case'] })).case.length;

  it('compares them with a number by value, in partitions and in columns', async () => {
    const table = `FROM read_parquet('${fault('months')}/*/*.parquet', hive_types = {month: VARCHAR})`;
    await duck(`COPY (${table}) TO '${path('months.csv')}'`);
    await duck(`COPY (${table} ORDER BY month) TO '${path('months.parquet')}'`);
    for (const data of [fault('months'), path('months.csv'), path('months.parquet')]) {
      for (const where of ['month <= 3', "month <= '03'", "month in (1, '02', 3)", 'not month between 4 and 12'])
        expect(await rowsOf(data, where), where).toBe(33);
      await expect(rowsOf(data, "month <= '3'")).rejects.toThrow(/Write 3 with no quotes, or '03'/);
    }
  });

  it('opens no partition that is ruled out', async () => {
    for (const [month, content] of [
      ['01', 'case\n1\n'],
      ['10', 'case\n"cut'],
    ]) {
      mkdirSync(path('cut', `month=${month}`), { recursive: true });
      saved(`cut/month=${month}/a.csv`, content);
    }
    expect(await rowsOf(path('cut'), 'month < 2')).toBe(1);
  });

  it('names a word that is compared with a number', async () => {
    expect(await refusal('n,sex\n1,f\n', { where: 'sex = 1' })).toMatch(/line 2.*holds "f".*single quotes/);
  });
});

it('keeps values as written in text output', async () => {
  const model = path('model');
  await fit(fault('codes.csv'), { set: 'set_id', outcome: 'case', lambda: 0.1, out: model });
  const kept = async (data, keep, out, options) => {
    await score(data, { model, keep, out: path(out), ...options });
    return readFileSync(path(out), 'utf8').trim().split('\n');
  };
  const written = readFileSync(fault('codes.csv'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(',')[3]);
  expect((await kept(fault('codes.csv'), ['icd9'], 'a.csv')).map((line) => line.split(',')[0])).toEqual(written);
  expect((await kept(fault('codes.csv'), ['icd9'], 'a.jsonl')).map((line) => /:([^,]*)/.exec(line)[1])).toEqual(
    written.slice(1),
  );
  const cells = ['7.0', '-1.50', 'TRUE', '12/22/2020', '2020-01-01 10:00', '"NA"', '1E3'];
  const file = saved('kept.csv', `bmi,icd9,a,b,c,d,e,f,g\n20,1,${cells}\n30,2,${cells}\n`);
  const lines = await kept(file, [...'abcdefg'], 'b.tsv', { where: 'bmi > 25' });
  expect(lines[1].split('\t').slice(0, 7)).toEqual(cells);
  const german = saved('german.csv', 'bmi;icd9;a\n20,5;1;1.234,50\n');
  expect((await kept(german, ['a'], 'c.csv'))[1]).toMatch(/^1234\.50,/);
});
