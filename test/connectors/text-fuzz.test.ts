import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { fuzz, mutate } from '../support/fuzz.js';

const CSV = 'Title\nid;x;note;day\n007;1.234,5;"a ""b""\nc";2020-01-31\n7;NA;é;2020-02-29\n';
const CSV_SAMPLES = [
  CSV,
  Buffer.from(`\ufeff${CSV}`, 'utf16le'),
  gzipSync(CSV),
  '"k" "f" "d"\n"1" 1e+05 "NA" 12/22/2020\n"2" 7.0 "1" 01/02/2020\n"3" .a "2" NA\n',
  'sep=|\r\nt|stay|ok|big\r\n9999-12-31 23:59:59.999999|3 days 04:00:00|TRUE|12345678901234567890\r\n22DEC20:01:02:03|PT1H|false|1\r\n',
  '   a    b\n 1.5   -2\n  .     3\n',
].map((sample) => Buffer.from(sample));

const ROWS = [
  { x: -1.5e30, t: 'é\n', ok: true, n: { a: [null] }, d: '1/2/2020' },
  { x: 2, t: 'NA', d: '13/2/2020' },
];
const JSON_SAMPLES = [
  JSON.stringify([{ set: 1, rows: ROWS }]),
  `${ROWS.map((row) => JSON.stringify(row)).join('\n')}\n{"x":1.23457E+11,"__proto__":12345678901234567890}`,
].map((sample) => Buffer.from(sample));

const SHARED_TOKENS = ['"', ',', '\n', '\r', ' ', '\0', '-', 'e999', '9'.repeat(400), '\ufeff'];
const CSV_TOKENS = [...SHARED_TOKENS, '""', ';', '\t', '.', '/', ':', 'NA', ','.repeat(300), '\n'.repeat(100)];
const JSON_TOKENS = [
  ...SHARED_TOKENS,
  '[',
  ']',
  '{',
  '}',
  ':',
  '\\',
  '\\ud800',
  'null',
  '{}',
  '[]',
  '['.repeat(100),
  '"rows":',
];

const TABLE = Buffer.from('i,x,t,code,d,s,b\n1,0.5,a,007,2020-01-31,2020-01-31 10:00,true\n,,,,,,\n2,,b,12,,,false\n');
const OPERANDS =
  `i x t code d s b nobody "t" 1 -0.5 1e999 ${'9'.repeat(500)} '' '3' 'a' '2020-01-31' '2020-02-30' null true`.split(
    ' ',
  );

function condition(draw, depth) {
  const { pick, below } = draw;
  const [column, operand] = [() => OPERANDS[below(7)], () => pick(OPERANDS)];
  const tests = [
    () => `${column()} ${pick(['=', '<>', '<', '>='])} ${operand()}`,
    () => `${operand()} <= ${operand()}`,
    () => `${column()} is ${pick(['', 'not'])} null`,
    () => `${column()} in (${operand()}, ${operand()})`,
    () => `${column()} not between ${operand()} and ${operand()}`,
    () => `not ${operand()}`,
    () => `(${condition(draw, depth - 1)} ${pick(['and', 'or'])} ${condition(draw, depth - 1)})`,
  ];
  return pick(depth > 0 ? tests : tests.slice(0, -1))();
}

/** Valid JSON of any shape, which damage seldom leaves. */
function jsonRow(draw, depth) {
  const leaves = [
    '1',
    '-0.0',
    '1e999',
    '1.2E+11',
    '9'.repeat(30),
    '"a"',
    '"1"',
    '""',
    '"1/2/2020"',
    'true',
    'null',
    '[]',
  ];
  const value = () => (depth > 0 && draw.below(6) === 0 ? `[${jsonRow(draw, depth - 1)}]` : draw.pick(leaves));
  const member = () => `"${draw.pick(['x', 'X', '', 'rows', '__proto__'])}":${value()}`;
  return `{${Array.from({ length: draw.below(4) }, member)}}`;
}

async function expectBothOutcomes(make) {
  const { read, refused } = await fuzz(make, { runs: 300 });
  expect(Math.min(read, refused)).toBeGreaterThan(15);
}

it('reads or refuses damaged CSV', () =>
  expectBothOutcomes((draw) => ({
    name: 'a.csv',
    bytes: mutate(draw.pick(CSV_SAMPLES), draw, { tokens: CSV_TOKENS, inPlace: 0.4 }),
    options: draw.pick([{}, {}, {}, { delimiter: ' ' }, { decimal: ',' }, { readingVersion: 1 }]),
  })));

it('reads or refuses damaged JSON', () =>
  expectBothOutcomes((draw) => ({
    name: 'a.json',
    bytes: draw.below(3)
      ? mutate(draw.pick(JSON_SAMPLES), draw, { tokens: JSON_TOKENS, inPlace: 0.6 })
      : `${jsonRow(draw, 6)}\n${jsonRow(draw, 6)}`,
  })));

it('applies or refuses any condition', () =>
  expectBothOutcomes((draw) => {
    const sound = Buffer.from(condition(draw, 3));
    const tokens = ["'", '"', '`', ')', ' not ', '('.repeat(5000), 'not '.repeat(5000), ' or i'.repeat(2000)];
    const where = String(draw.below(2) ? sound : mutate(sound, draw, { tokens, inPlace: 0.3 }));
    return { name: 'a.csv', bytes: TABLE, options: { where, categorical: ['code'] } };
  }));
