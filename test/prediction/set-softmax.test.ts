import { existsSync, readdirSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SetSoftmax } from '../../src/prediction/set-softmax.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import { keyReader } from '../../src/table/keys.js';
import { RecordSpill } from '../../src/workspace/record-spill.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();

/** `batches` are pairs of key columns and η. */
async function probabilities(batches, spillBytes, setsAtOnce, parent = path('scratch')) {
  const scratch = new ScratchFolder(parent);
  const spill = new RecordSpill(scratch, spillBytes);
  const softmax = new SetSoftmax(spill, setsAtOnce);
  for (const [keys, eta] of batches) softmax.add(keys, eta);
  const into = new Float64Array(batches.reduce((sum, [, eta]) => sum + eta.length, 0));
  (await softmax.finish())(into);
  spill.close();
  expect(existsSync(parent) ? readdirSync(scratch.path) : []).toEqual([]);
  scratch.remove();
  return into;
}

function bruteForce(batches) {
  const rows = batches.flatMap(([keys, etas]) =>
    Array.from(etas, (eta, row) => {
      const parts = keys.map((column) => keyReader(column)(row));
      return { key: JSON.stringify(parts), eta: parts.includes(null) ? Number.NaN : eta };
    }),
  );
  return rows.map(({ key, eta }) => {
    const others = rows.filter((other) => other.key === key && !Number.isNaN(other.eta));
    return Number.isNaN(eta) ? eta : 1 / others.reduce((sum, other) => sum + Math.exp(other.eta - eta), 0);
  });
}

const TEXTS = [
  '7',
  '007',
  '1',
  '17',
  '',
  '-1',
  '0',
  '1.5',
  '\x81',
  '\u0181',
  '9007199254740993',
  '4294967303',
  '18446744073709551623',
  '9223372036854775808',
  '-0',
  'x'.repeat(70_000),
];
const keyColumn = (rows) => {
  const values = (...choices) => fc.array(fc.constantFrom(...choices), { minLength: rows, maxLength: rows });
  return fc.oneof(
    values(7, 1, 17, -1, -0, 1.5, 2 ** 32 + 7, Number.NaN).map((v) => ({
      type: 'dense',
      values: Float64Array.from(v),
    })),
    values(7n, 1n, -1n, 2n ** 31n, 2n ** 32n + 7n, 2n ** 53n, 2n ** 53n + 1n, -(2n ** 63n), null).map((v) => ({
      type: 'integer',
      values: BigInt64Array.from(v, (value) => value ?? 7n),
      missing: Uint8Array.from(v, (value) => Number(value === null)),
    })),
    values(-1, ...TEXTS.keys()).map((v) => ({ type: 'text', codes: Int32Array.from(v), levels: TEXTS })),
  );
};
const eta = fc.constantFrom(0, 0.3, -2, 700, 699.5, -700, Number.NaN);
const batch = (width) =>
  fc.tuple(
    fc.array(keyColumn(12), { minLength: width, maxLength: width }),
    fc.array(eta, { minLength: 12, maxLength: 12 }).map((values) => Float64Array.from(values)),
  );

it('equals brute force for keys of any form, and the same bits come from disk', async () => {
  const studies = fc.constantFrom(1, 2).chain((width) => fc.array(batch(width), { minLength: 1, maxLength: 5 }));
  const property = fc.asyncProperty(studies, async (batches) => {
    const found = await probabilities(batches, 1e9, undefined);
    expect([...found]).toEqual(bruteForce(batches).map((p) => (Number.isNaN(p) ? p : expect.closeTo(p, 13))));
    expect(await probabilities(batches, 0, 2)).toEqual(found);
  });
  await fc.assert(property, { seed: 3, numRuns: 40 });
});

it('divides many scattered sets more than once, and touches no disk while they are few', async () => {
  const sets = 20_000;
  const keys = Int32Array.from({ length: 3 * sets }, (_, row) => (row * 7919) % sets);
  const batches = [
    [
      [{ type: 'dense', values: keys }],
      Float64Array.from(keys, (key, row) => key + Math.log(1 + Math.floor(row / sets))),
    ],
  ];
  const found = await probabilities(batches, 1e9, undefined, path('unused'));
  expect(existsSync(path('unused'))).toBe(false);
  expect(found.every((p, row) => Math.abs(p - (1 + Math.floor(row / sets)) / 6) < 1e-10)).toBe(true);
  expect(Buffer.from((await probabilities(batches, 100_000, 256)).buffer).equals(Buffer.from(found.buffer))).toBe(true);
});
