import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { openSource } from '../../connectors/open-source.js';
import { chunked, readData, refusalOf, valuesOf } from '../support/sources.js';

const SETS = [
  {
    set: 1,
    rows: [
      { x: 0.1, t: ' é😀 ', ok: true },
      { t: 'b', ok: false },
    ],
  },
  { set: 9, rows: [] },
  { rows: [{ ok: null, t: null, x: -2e-7 }], set: 2 },
];
const ROWS = SETS.flatMap(({ set, rows }) => rows.map((row) => ({ set, ...row })));
const EXPECTED = { set: [1, 1, 2], x: [0.1, null, -2e-7], t: ['é😀', 'b', null], ok: [1, 0, null] };
const lines = (items) => items.map((item) => `${JSON.stringify(item)}\n`).join('');

describe('JSON', () => {
  it.each(
    Object.entries({
      'an array of rows': JSON.stringify(ROWS),
      'an indented array of sets': JSON.stringify(SETS, null, 2),
      'a wrapped array': JSON.stringify({ sets: SETS }),
      'lines of rows': lines(ROWS),
      'gzipped lines of sets': gzipSync(lines(SETS)),
      'UTF-16': Buffer.from(`\ufeff${lines(ROWS)}`, 'utf16le'),
    }),
  )('reads %s', async (_, content) => {
    expect(await valuesOf(chunked(content))).toEqual(EXPECTED);
    expect(await valuesOf(chunked(content, 1))).toEqual(EXPECTED);
  });

  it('keeps 64-bit ids, and any key', async () => {
    const text = '{"id":9007199254740993,"__proto__":"007"}\n{"id":-9223372036854775807,"__proto__":7}';
    expect(Object.entries(await valuesOf(chunked(text), { as: 'exact' }))).toEqual([
      ['id', ['9007199254740993', '-9223372036854775807']],
      ['__proto__', ['007', '7']],
    ]);
  });

  it('takes another list for rows only when told to', async () => {
    const text = lines([{ id: 1, visits: [{ x: 2 }, { x: 3 }] }]);
    const plain = await readData(chunked(text));
    expect(plain).toMatchObject({ values: { id: [1] }, kinds: { visits: 'other' } });
    expect(plain.warnings.join()).toMatch(/--rows-in/);
    expect(await valuesOf(chunked(text), { rowsIn: 'visits' })).toEqual({ id: [1, 1], x: [2, 3] });
    expect(await valuesOf(chunked('{"id":1,"data":[]}'))).toEqual({ id: [1] });
  });

  it('warns of a key that comes after the sample', async () => {
    const { warnings } = await readData(chunked(`${'{"a":1}\n'.repeat(10_500)}{"a":1,"b":2}`));
    expect(warnings.join()).toMatch(/line 10501: "b"/);
  });

  it.each([
    ['{"x":1}\n\n{"x":"high"}', /line 3: column "x" holds "high"/],
    ['[{"x":1},{"x":[2]}]', /item 2: column "x" holds a list/],
    ['[{"x":1},{"x":2}', /cut off/],
    ['{"x":1}\n{"x":2', /line 2.*cut off/],
    ['{"x":1}\n{"x":NaN}', /line 2 is not valid JSON.*null/],
    ['[]', /no rows/],
    ['[[1,2]]', /must be an object/],
    ['{"x":[1,2],"y":[3,4]}', /one object for each row/],
    [`{"x":${'['.repeat(100)}`, /limit of 64/],
    [`{"x":"${'a'.repeat(33e6)}`, /limit of 32 MB/],
  ])('refuses bad input (%#)', async (text, message) => {
    expect(await refusalOf(chunked(text))).toMatch(message);
  });
});

describe('objects in memory', () => {
  async function* once(items) {
    yield* items;
  }

  it('reads rows, sets, lists of rows and Maps', async () => {
    const maps = ROWS.map((row) => new Map(Object.entries(row)));
    for (const data of [ROWS, once(SETS), Readable.from(ROWS), [ROWS.slice(0, 2), ROWS.slice(2)], new Set(maps)]) {
      expect(await valuesOf(data)).toEqual(EXPECTED);
    }
  });

  it('reads bigints, dates, NaN and infinities', async () => {
    const rows = [
      { id: 2n ** 62n + 1n, at: new Date(1500), x: Number.NaN },
      { id: 1, at: undefined, x: -Infinity },
    ];
    expect(await valuesOf(rows)).toMatchObject({ at: [1500, null], x: [null, -Infinity] });
    expect((await valuesOf(rows, { as: 'exact' })).id).toEqual(['4611686018427387905', '1']);
  });

  it('lets a producer reuse its object or its buffer', async () => {
    function* reusing(item, change) {
      for (let k = 1; k <= 3; k++) {
        change(item, k);
        yield item;
      }
    }
    expect(await valuesOf(reusing({}, (row, x) => Object.assign(row, { x })))).toEqual({ x: [1, 2, 3] });
    expect(await valuesOf(reusing(Buffer.alloc(2), (bytes, k) => bytes.write(`${'x12'[k - 1]}\n`)))).toEqual({
      x: [1, 2],
    });
  });

  it('reads no further ahead than a batch, and closes the producer', async () => {
    let [made, closed] = [0, false];
    function* endless() {
      try {
        for (;;) yield { x: made++ };
      } finally {
        closed = true;
      }
    }
    const source = await openSource(endless());
    for await (const _ of source.batches(['x'])) break;
    expect(made).toBeLessThan(132_000);
    expect(closed).toBe(true);
  });

  it('stops waiting for a stalled producer when aborted', async () => {
    const controller = new AbortController();
    async function* stalled() {
      yield { x: 1 };
      await new Promise(() => setImmediate(() => controller.abort()));
    }
    await expect(openSource(stalled(), { signal: controller.signal })).rejects.toMatchObject({ name: 'AbortError' });
  });

  it("passes on a producer's own error, and refuses what holds no rows", async () => {
    async function* failing() {
      yield { x: 1 };
      throw new RangeError('connection lost');
    }
    await expect(valuesOf(failing())).rejects.toThrow(RangeError);
    expect(await refusalOf([])).toMatch(/empty/);
    expect(await refusalOf({ x: [1] })).toMatch(/must be a path/);
    expect(await refusalOf([{ x: 1 }, 5])).toMatch(/item 2/);
  });
});
