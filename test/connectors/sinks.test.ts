import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { tableFromIPC } from 'apache-arrow';
import { describe, expect, it } from 'vitest';
import { openSink } from '../../connectors/index.js';
import { duck } from '../support/duckdb.js';
import { valuesOf } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const dense = (...values) => ({ type: 'dense', values: Float64Array.from(values) });
const text = (...levels) => ({
  type: 'text',
  codes: Int32Array.from(levels, (level, k) => (level === null ? -1 : k)),
  levels: levels.map(String),
});

const FIELDS = Object.entries({
  id: 'integer',
  x: 'number',
  t: 'text',
  ok: 'boolean',
  day: 'date',
  at: 'timestamp',
}).map(([name, kind]) => ({ name, kind }));
const FIRST = [
  { type: 'integer', values: BigInt64Array.of(2n ** 53n + 1n, 0n), missing: Uint8Array.of(0, 1) },
  dense(-1 / 3, Number.NaN),
  text('a,"é"\nb', null),
  dense(1, Number.NaN),
  dense(-1, Number.NaN),
  dense(1500.25, Number.NaN),
];
/** The same fields in other forms. */
const SECOND = [
  text('7'),
  { type: 'sparse', length: 1, rows: new Uint32Array(0), values: new Float64Array(0) },
  dense(5),
  dense(0),
  dense(1),
  dense(0),
];
const EXPECTED = {
  id: ['9007199254740993', null, '7'],
  x: [String(-1 / 3), null, '0'],
  t: ['a,"é"\nb', null, '5'],
  ok: ['true', null, 'false'],
  day: ['1969-12-31', null, '1970-01-02'],
  at: ['1970-01-01T00:00:01.500250Z', null, '1970-01-01T00:00:00.000Z'],
};

async function write(name, fields, ...writes) {
  const sink = await openSink(path(name), fields);
  for (const columns of writes) await sink.write(columns);
  await sink.finish();
  return path(name);
}

describe('sinks', () => {
  it.each(['arrow', 'arrows', 'json', 'jsonl', 'jsonl.gz', 'parquet'])('writes .%s that reads back', async (ending) => {
    expect(await valuesOf(await write(`out.${ending}`, FIELDS, FIRST, SECOND), { as: 'text' })).toEqual(EXPECTED);
  });

  it.each(['csv', 'tsv', 'csv.gz', 'json', 'jsonl'])('writes .%s that DuckDB reads', async (ending) => {
    const rows = await duck(`SELECT id, x, t, ok, day FROM '${await write(`duck.${ending}`, FIELDS, FIRST, SECOND)}'`);
    expect(rows).toEqual([
      { id: 2n ** 53n + 1n, x: -1 / 3, t: 'a,"é"\nb', ok: true, day: new Date(-864e5) },
      { id: null, x: null, t: null, ok: null, day: null },
      { id: 7n, x: 0, t: '5', ok: false, day: new Date(864e5) },
    ]);
  });

  it.each(['arrow', 'arrows'])('writes .%s that apache-arrow reads, with rows or none', async (ending) => {
    const table = tableFromIPC(readFileSync(await write(`js.${ending}`, FIELDS, FIRST, SECOND)));
    expect([...table.getChild('id')]).toEqual([2n ** 53n + 1n, null, 7n]);
    expect([...table.getChild('ok')]).toEqual([true, null, false]);
    expect([...table.getChild('t')]).toEqual(EXPECTED.t);
    expect(tableFromIPC(readFileSync(await write(`none.${ending}`, FIELDS))).schema.names).toEqual(
      Object.keys(EXPECTED),
    );
  });

  it('keeps formulas as text, and negative numbers as numbers', async () => {
    const values = text('=1+1', '+A1', '-2+3', '@SUM(A1)', ' =A1', 'a;=A1', '-2.5', null);
    const file = await write('formulas.csv', [{ name: '=name', kind: 'text' }], [values], [dense(-1e-7)]);
    expect(readFileSync(file, 'utf8')).toBe(`'=name\n'=1+1\n'+A1\n'-2+3\n'@SUM(A1)\n' =A1\n"a;=A1"\n-2.5\n""\n-1e-7\n`);
  });

  it.each(['csv', 'jsonl', 'arrow'])('leaves an earlier .%s alone when aborted', async (ending) => {
    writeFileSync(path(`kept.${ending}`), 'earlier');
    const sink = await openSink(path(`kept.${ending}`), FIELDS);
    await sink.write(FIRST);
    await sink.abort();
    expect(readFileSync(path(`kept.${ending}`), 'utf8')).toBe('earlier');
  });

  it('refuses a name that tells no format', async () => {
    await expect(openSink(path('out.xlsx'), FIELDS)).rejects.toThrow(/which format/);
    expect(existsSync(path('out.xlsx'))).toBe(false);
  });

  it('pipes standard input to standard output through the built package', async () => {
    const copy = `
      import { openSink, openSource } from 'clogitnet/connectors';
      const source = await openSource('-');
      const sink = await openSink('-', source.fields, { format: process.argv[1] });
      for await (const batch of source.batches(['x'])) await sink.write([await batch.exact('x')]);
      await sink.finish();`;
    const pipe = (input, format) =>
      execFileSync(process.execPath, ['--input-type=module', '-e', copy, format], { input });
    expect(String(['arrow', 'jsonl', 'csv'].reduce(pipe, 'x\n1.5\n-2\n'))).toBe('x\n1.5\n-2\n');
  });
});
