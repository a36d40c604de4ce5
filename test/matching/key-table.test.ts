import { expect, it } from 'vitest';
import { KeyTable } from '../../src/matching/key-table.js';
import { KeyMaker } from '../../src/matching/keys.js';
import { seeded, shuffled } from '../support/random.js';

const keysOf = (levels) =>
  new KeyMaker().keysOf({ type: 'text', levels, codes: Int32Array.from(levels.keys()) }, levels.length);

it.each([
  ['dense', (k) => `${k}`],
  ['spaced', (k) => `${7 * k}`],
  ['in two clumps', (k) => `${k + (k > 15_000 ? 500_000 : 0)}`],
  ['64-bit', (k) => `${BigInt(k) * 2n ** 40n}`],
  ['text', (k) => `0${k}`],
])('groups and finds many keys, in an order of their own: %s', (_, spell) => {
  const { uniform } = seeded(1);
  const ids = Array.from({ length: 40_000 }, (_, k) =>
    k % 99 ? spell(k % 9 ? Math.floor(uniform() * 30_000) : 5) : '',
  );
  const known = new Set(ids.filter(Boolean));
  const [table, other] = [ids, shuffled(ids, uniform)].map((some) => KeyTable.build((visit) => visit(keysOf(some), 0)));
  expect(Buffer.from(table.state.keys.buffer).equals(Buffer.from(other.state.keys.buffer))).toBe(true);
  let groups = 0;
  for (let place = 0; place < table.rows.length; place = table.endOf(place)) groups++;
  expect([groups, new Set(table.rows).size]).toEqual([known.size, ids.filter(Boolean).length]);

  const asked = ['', ...Array.from({ length: 30_200 }, (_, k) => spell(k - 100))];
  const keys = keysOf(asked);
  const found = asked.map((_, k) => ids[table.rows[table.find(keys, 3 * k)]]);
  expect(found.join()).toBe(asked.map((id) => (known.has(id) ? id : '')).join());
  expect(table.countKnown(keys)).toBe(known.size);
  expect([...table.candidates(keys)].filter((row) => known.has(asked[row]))).toHaveLength(known.size);
});
