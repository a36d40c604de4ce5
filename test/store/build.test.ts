import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeyBytes } from '../../src/design/key-bytes.js';
import { MAX_SET_ROWS } from '../../src/design/layout.js';
import { cohortBytes } from '../../src/families/cox/cohort-size.js';
import { mix32 } from '../../src/system/random.js';
import { seeded, shuffled } from '../support/random.js';
import { compareValues, dense, integers, sourceOf, sparse, text, unitsOf, withStore } from './harness.js';

const range = (length, from = 0) => Array.from({ length }, (_, k) => from + k);

/** Pairs of integer keys that share a hash, by the birthday effect. */
function collidingKeys() {
  const keys = range(250_000).map((k) => String(1e11 + 7919 * mix32(k)));
  const bytes = new KeyBytes(keys.length, text(keys), undefined, () => {});
  const seen = new Map();
  return keys.flatMap((key, row) => {
    const other = seen.get(bytes.hash(row));
    seen.set(bytes.hash(row), key);
    return other ? [other, key] : [];
  });
}

const COLLIDING = collidingKeys();
const KEYS = [
  ...COLLIDING,
  '7',
  '007',
  '7.0',
  '-7',
  '0',
  '1',
  '11',
  '9007199254740992',
  '9007199254740993',
  'é',
  '😀',
  'a',
  'A',
  null,
];
const LEVELS = ['a', 'b', 'c'];
const DRAWS = {
  doubles: (random) => random() - 0.5,
  floats: (random) => Math.fround(random()),
  bytes: (random) => Math.floor(256 * random()),
  whole: (random) => Math.floor(2 ** 32 * (random() - 0.5)),
  rare: (random) => (random() < 0.1 ? random() : 0),
  flags: (random) => Number(random() < 0.27),
  gappy: (random) => (random() < 0.04 ? Number.NaN : Number(random() < 0.2)),
  zeros: () => 0,
};
const NUMBERS = Object.keys(DRAWS);

function makeRows(count, random) {
  const pick = (items) => items[Math.floor(random() * items.length)];
  const keys = random() < 0.5 ? KEYS : [...COLLIDING, ...range(count >> 2).map(String)];
  return range(count).map(() => ({
    k1: pick(keys),
    k2: pick(['1', '11', '1', '11', '1', '11', null]),
    y: random() < 0.02 ? Number.NaN : Number(random() < 0.35),
    ...Object.fromEntries(NUMBERS.map((name) => [name, DRAWS[name](random)])),
    level: random() < 0.02 ? null : pick([...LEVELS, 'a', 'a']),
  }));
}

/** Cuts rows into batches, and gives each column of each any form that holds it exactly. */
function inBatches(rows, count, set, random) {
  const pick = (items) => items[Math.floor(random() * items.length)];
  const numberForm = (values) => {
    const types = [Float64Array, Float32Array, Int32Array, Uint8Array];
    const forms = types.map((Type) => dense(values, Type));
    return pick([
      sparse(values),
      ...forms.filter((form) => values.every((value, k) => Object.is(form.values[k], value))),
    ]);
  };
  const keyForm = (keys) => {
    const all = (pattern) => keys.every((key) => key === null || pattern.test(key));
    const forms = [text(keys)];
    if (all(/^(0|-?[1-9]\d*)$/)) forms.push(integers(keys));
    if (all(/^(0|-?[1-9]\d{0,14})$/)) forms.push(numberForm(keys.map((key) => Number(key ?? Number.NaN))));
    return pick(forms);
  };
  const cuts = [0, ...range(count - 1).map(() => Math.floor(random() * rows.length)), rows.length].sort(
    (a, b) => a - b,
  );
  return range(count).map((batch) => {
    const of = (name) => rows.slice(cuts[batch], cuts[batch + 1]).map((row) => row[name]);
    return Object.fromEntries([
      ...set.map((name) => [name, keyForm(of(name))]),
      ...['y', ...NUMBERS].map((name) => [name, numberForm(of(name))]),
      ['level', text(of('level'))],
    ]);
  });
}

function plainGrouping(rows, set) {
  const groups = new Map();
  const dropped = { rowsMissing: 0, setsWithoutCase: 0, setsWithoutControl: 0, rowsInDroppedSets: 0 };
  for (const [number, row] of rows.entries()) {
    const key = JSON.stringify(set.map((name) => row[name]));
    if ([...set, 'y', 'gappy', 'level'].some((name) => row[name] === null || Number.isNaN(row[name])))
      dropped.rowsMissing++;
    else groups.set(key, [...(groups.get(key) ?? []), number]);
  }
  const sets = {};
  for (const [key, members] of groups) {
    const [cases, controls] = [1, 0].map((y) => members.filter((number) => rows[number].y === y));
    if (cases.length > 0 && controls.length > 0) sets[key] = { cases: cases.length, rows: [...cases, ...controls] };
    else {
      dropped[cases.length > 0 ? 'setsWithoutControl' : 'setsWithoutCase']++;
      dropped.rowsInDroppedSets += members.length;
    }
  }
  return { sets, dropped };
}

const byKey = (units, part) => Object.fromEntries(units.map((unit) => [unit.key, part(unit)]));

const arrangement = fc.record({
  batches: fc.constantFrom(1, 2, 5, 40),
  splits: fc.boolean(),
  onDisk: fc.boolean(),
  dataBytes: fc.constantFrom(4096, 65_536, 262_144, 8e6),
});

test('any rows, in any forms and places, give the plain grouping and the same folds', async () => {
  expect(COLLIDING.length).toBeGreaterThan(3);
  const sets = fc.constantFrom(['k1'], ['k1', 'k2']);
  const property = fc.asyncProperty(
    fc.nat(),
    fc.integer({ min: 100, max: 900 }),
    sets,
    arrangement,
    arrangement,
    async (seed, count, set, ...ways) => {
      const random = seeded(seed).uniform;
      const original = makeRows(count, random);
      const folds = [];
      for (const { batches, splits, ...way } of ways) {
        const rows = shuffled(original, random);
        const source = sourceOf(inBatches(rows, batches, set, random), { textNames: ['level'], splits });
        const expected = plainGrouping(rows, set);
        const valueAt = (row, feature) =>
          rows[row][NUMBERS[feature]] ?? Number(rows[row].level === LEVELS[feature - NUMBERS.length]);
        await withStore(source, { set, ...way }, (store, manifest) => {
          const units = unitsOf(store, manifest);
          expect(byKey(units, ({ cases, rows }) => ({ cases, rows }))).toEqual(expected.sets);
          const rowsUsed = count - expected.dropped.rowsMissing - expected.dropped.rowsInDroppedSets;
          expect(manifest.counts).toEqual({
            rowsRead: count,
            rowsUsed,
            setsUsed: units.length,
            dropped: expected.dropped,
          });
          expect(compareValues(store, manifest, valueAt)).toEqual({ faults: [], compared: 11 * rowsUsed });
          folds.push(byKey(units, ({ fold }) => fold));
        });
      }
      expect(folds[0]).toEqual(folds[1]);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

/** A table by formula: set k has the rows k, k + sets, k + 2·sets …, of which the first is its case. */
const cell = (row, feature) => {
  const bits = mix32(Math.imul(row, 40_503) + Math.imul(feature, 0x9e3779b1));
  return [bits / 7, Number(bits % 9 === 0), bits % 200, bits % 5 ? 0 : bits][feature % 4];
};

function formulaBatches(sizes, sets, features, valueAt = cell) {
  let first = 0;
  return sizes.map((size) => {
    const column = (value) => {
      const values = new Float64Array(size);
      for (let k = 0; k < size; k++) values[k] = value(first + k);
      return { type: 'dense', values };
    };
    const columns = range(features).map((feature) => [`x${feature}`, column((row) => valueAt(row, feature))]);
    const batch = {
      key: column((row) => row % sets),
      y: column((row) => Number(row < sets)),
      ...Object.fromEntries(columns),
    };
    first += size;
    return batch;
  });
}

function expectFormula(store, manifest, rows, sets, features, valueAt = cell) {
  const units = unitsOf(store, manifest);
  const isRight = ({ key, cases, rows: members }) =>
    cases === 1 &&
    members.length === rows / sets &&
    members.every((row, k) => row === Number(JSON.parse(key)[0]) + k * sets);
  expect([units.length, units.filter(isRight).length]).toEqual([sets, sets]);
  expect(compareValues(store, manifest, valueAt)).toEqual({ faults: [], compared: rows * features });
  return units;
}

test('a stream whose later runs have more partitions gives the folds of a file, in memory or half on disk', async () => {
  const batches = formulaBatches([500, 9500, 20_000, 30_000, 60_000], 12_000, 4);
  const seen = [];
  for (const [splits, dataBytes] of [
    [false, 64e6],
    [false, 6e6],
    [true, 1e6],
  ]) {
    await withStore(sourceOf(batches, { splits }), { set: ['key'], dataBytes }, (store, manifest) => {
      const folds = expectFormula(store, manifest, 120_000, 12_000, 4).map(({ key, fold }) => key + fold);
      seen.push({
        folds: folds.join(),
        partitions: manifest.blocks.at(-1).partition + 1,
        resident: manifest.blocks[0].resident,
      });
    });
  }
  expect(seen.map(({ partitions, resident }) => [partitions, resident])).toEqual([
    [8, true],
    [8, false],
    [2, false],
  ]);
  expect(new Set(seen.map(({ folds }) => folds)).size).toBe(1);
});

test('blocks that outgrow the memory go on in files, and leave Cox its room', async () => {
  // A few doubles make a block of flags dense, so the blocks are several times as large as the runs foretold.
  const valueAt = (row, feature) =>
    row < 9000 ? 0.1 + cell(row, 4 * feature) : Number(mix32(61 * row + feature) % 9 < 2);
  const batches = formulaBatches([9000, 51_000], 6000, 60, valueAt);
  await withStore(sourceOf(batches, { splits: true }), { set: ['key'], dataBytes: 22e6 }, (store, manifest) => {
    expect(new Set(manifest.blocks.map(({ resident }) => resident))).toEqual(new Set([true, false]));
    expectFormula(store, manifest, 60_000, 6000, 60, valueAt);
  });
  const timed = sourceOf(
    batches.map(({ key, ...rest }) => ({ ...rest, time: key })),
    { splits: true },
  );
  await withStore(timed, { set: [], time: 'time', dataBytes: 45e6 }, ({ workspace }, { blocks }) => {
    expect(new Set(blocks.map(({ resident }) => resident))).toEqual(new Set([true, false]));
    expect(workspace.space.free).toBeGreaterThanOrEqual(cohortBytes(60_000, workspace.plan));
  });
});

test.each([true, false])('blocks take the place of runs that no other partition reads (splits: %s)', async (splits) => {
  // A stream's first run has fewer partitions than its second.
  const valueAt = (row, feature) => cell(row, feature % 8 < 5 ? 4 * feature : feature);
  const source = sourceOf(formulaBatches([12_000, 28_000], 8000, 160, valueAt), { splits });
  await withStore(source, { set: ['key'], dataBytes: 120e6 }, (store, manifest) => {
    const taken = 120e6 - store.workspace.space.free;
    expect(manifest.blocks.every(({ resident }) => resident)).toBe(true);
    expect(taken).toBeLessThan(1.9 * manifest.bytes);
    expectFormula(store, manifest, 40_000, 8000, 160, valueAt);
  });
});

test("a partition that overflows the thread's stack is grouped and copied all the same", async () => {
  const batches = formulaBatches(Array(13).fill(10_000), 2, 3).map((batch) => ({
    ...batch,
    key: text(Array.from(batch.key.values, (set) => COLLIDING[set])),
    x2: dense(batch.x2.values, Float32Array),
  }));
  const way = { set: ['key'], dataBytes: 4096, stackBytes: 6.6e6 };
  await withStore(sourceOf(batches, { splits: true }), way, (store, manifest) => {
    const sets = byKey(
      unitsOf(store, manifest),
      ({ rows }) => rows.every((row, k) => row === rows[0] + 2 * k) && [rows[0], rows.length],
    );
    expect(sets).toEqual({ [`["${COLLIDING[0]}"]`]: [0, 65_000], [`["${COLLIDING[1]}"]`]: [1, 65_000] });
    expect(compareValues(store, manifest, cell)).toEqual({ faults: [], compared: 390_000 });
  });
});

test('a bad value is found in any row of a column', async () => {
  for (const row of range(19)) {
    const withValue = (value, form) => {
      const [batch] = formulaBatches([19], 1, 1, (at) => (at === row ? value : 1 + at));
      return withStore(
        sourceOf([{ ...batch, x0: form(batch.x0.values) }]),
        { set: ['key'] },
        (_, { counts }) => counts,
      );
    };
    for (const form of [dense, sparse, (values) => dense(values, Float32Array)]) {
      await expect(withValue(-Infinity, form)).rejects.toThrow(`${row}: column "x0" has an infinite value`);
      if (row > 0) expect((await withValue(Number.NaN, form)).dropped.rowsMissing).toBe(1);
    }
    await expect(withValue(1.1e150, dense)).rejects.toThrow(`${row}: column "x0" has 1.1e+150`);
    expect((await withValue(-1e150, dense)).rowsUsed).toBe(19);
  }
});

test('whole numbers of every length are the keys, and give the folds, that their text does', async () => {
  const edges = range(19).flatMap((power) => [10n ** BigInt(power) - 1n, 10n ** BigInt(power)]);
  const all = [...edges, 2n ** 31n, 2n ** 32n - 1n, 2n ** 32n, 2n ** 53n - 1n, 2n ** 63n - 1n].map(String);
  const safe = all.filter((key) => Number.isSafeInteger(Number(key)));
  const unitsFrom = (keys, form) => {
    const [batch] = formulaBatches([2 * keys.length], keys.length, 1);
    return withStore(sourceOf([{ ...batch, key: form([...keys, ...keys]) }]), { set: ['key'] }, unitsOf);
  };
  const numbers = (keys) => dense(keys.map(Number));
  for (const [keys, form] of [
    [all, integers],
    [[...all, '-1'], integers],
    [safe, numbers],
    ...['-1', '0.5'].map((odd) => [[...safe, odd], numbers]),
  ]) {
    const units = await unitsFrom(keys, form);
    expect(units.map(({ key }) => JSON.parse(key)[0]).sort()).toEqual(keys.toSorted());
    expect(units).toEqual(await unitsFrom(keys, text));
  }
  for (const odd of ['1e+21', 'Infinity', '-Infinity'])
    await expect(unitsFrom([...safe, odd], numbers)).rejects.toThrow(/lost digits/);
});

test.each([
  { features: 20_000, rows: 120, threads: 1, onDisk: true },
  { features: 300, rows: 6000, threads: 3, onDisk: false },
])('a wide table, in several panels or shares: %j', async ({ features, rows, ...way }) => {
  const source = sourceOf(formulaBatches([rows - 20, 20], rows / 4, features), { splits: true });
  await withStore(source, { set: ['key'], ...way }, (store, manifest) =>
    expectFormula(store, manifest, rows, rows / 4, features),
  );
});

test('a missing value in any share of the columns drops its row once', async () => {
  const [batch] = formulaBatches([6000], 1500, 200);
  for (const [name, row] of [
    ['x0', 2000],
    ['x199', 2000],
    ['x120', 2001],
    ['key', 2002],
  ])
    batch[name].values[row] = Number.NaN;
  await withStore(sourceOf([batch], { splits: true }), { set: ['key'], threads: 3 }, (store, manifest) => {
    expect(manifest.warnings).toEqual(['Dropped 3 rows with a missing value (key: 1, x0: 1, x120: 1, x199: 1).']);
    expect(compareValues(store, manifest, cell)).toEqual({ faults: [], compared: 5997 * 200 });
  });
});

test('sets at the size limit are kept whole, and one row more is refused', async () => {
  const sizes = [MAX_SET_ROWS, MAX_SET_ROWS, MAX_SET_ROWS];
  await withStore(sourceOf(formulaBatches(sizes, 3, 2)), { set: ['key'] }, (store, manifest) =>
    expectFormula(store, manifest, 3 * MAX_SET_ROWS, 3, 2),
  );
  await expect(withStore(sourceOf(formulaBatches([...sizes, 1], 3, 1)), { set: ['key'] })).rejects.toThrow(
    'Set 0 has 65536 rows',
  );
});

test('over a million rows with no key are dropped, not taken for one set', async () => {
  const [usable, keyless] = formulaBatches([40, 131_072], 10, 1);
  keyless.key.values.fill(Number.NaN);
  await withStore(
    sourceOf([usable, ...Array(9).fill(keyless)], { splits: true }),
    { set: ['key'] },
    (store, manifest) => {
      expect(manifest.counts.dropped.rowsMissing).toBe(9 * 131_072);
      expectFormula(store, manifest, 40, 10, 1);
    },
  );
});

test.each([
  { rows: 3000, sets: 750, features: 900, share: 0.4, splits: true },
  { rows: 100_000, sets: 20_000, features: 12, share: 0.1, splits: false },
  // Room for the index of the rows but not for all the entries, and then not even for the index.
  { rows: 20_000, sets: 5000, features: 40, share: 0.2, splits: true, solverBytes: 3.5e6 },
  // The entries are sorted outside the thread's stack.
  { rows: 20_000, sets: 5000, features: 40, share: 0.2, splits: true, stackBytes: 16e6 },
  { rows: 20_000, sets: 5000, features: 40, share: 0.2, splits: true, solverBytes: 1e5 },
])('covariates land in their rows and columns: %j', async ({ rows, sets, features, share, splits, ...sizes }) => {
  const valueAt = (row, feature) => {
    const bits = mix32(Math.imul(row, 7919) + Math.imul(feature, 0x9e3779b1));
    return bits / 2 ** 32 >= share / 10 ** (feature % 4 === 3 ? 2 : 0) ? 0 : feature % 2 ? 1 : bits;
  };
  const batches = formulaBatches([100, rows / 2 - 100, rows / 2], sets, 1, (row) => 3 * row * 2 ** 31);
  const main = batches.map(({ x0: rowId, ...rest }) => ({ ...rest, rowId }));
  const parts = range(20).map(() => [[], [], []]);
  for (let row = 0; row < rows; row++) {
    for (let feature = 0; feature < features; feature++) {
      if (valueAt(row, feature) === 0) continue;
      const part = parts[mix32(row + feature) % parts.length];
      for (const [k, value] of [3 * row * 2 ** 31, (feature - 5) * 2 ** 32, valueAt(row, feature)].entries())
        part[k].push(value);
    }
  }
  const long = parts.map(([r, c, v]) => ({ r: dense(r), c: dense(c), v: dense(v) }));
  const covariates = { source: sourceOf(long, { splits }), columns: ['r', 'c', 'v'] };
  await withStore(sourceOf(main, { splits }), { set: ['key'], covariates, ...sizes }, (store, manifest) =>
    expectFormula(store, manifest, rows, sets, features, valueAt),
  );
});
