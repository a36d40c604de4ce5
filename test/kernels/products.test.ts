import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Heap, Stack } from '../../src/kernels/allocators.js';
import { FIRST_FREE_ADDRESS, padded, takeArena } from '../../src/kernels/arena.js';
import { sortedCopy } from '../../src/system/sort-numbers.js';
import { expectClose } from '../support/close.js';
import { seeded } from '../support/random.js';

const region = { start: FIRST_FREE_ADDRESS, end: 4_000_000 };
const arena = takeArena(region.end);
const { kernels } = arena;
const stack = new Stack(arena, region);

function vector(values, length = values.length) {
  const room = stack.zeros(length);
  room.set(values);
  return room;
}

/** Random columns of the given forms, as plain arrays and bound in a table. */
function bindColumns(forms, rows, { uniform, normal }) {
  const table = stack.ints(4 * forms.length);
  const columns = forms.map((form, k) => {
    const values = Array.from({ length: rows }, () =>
      form !== 'dense' && uniform() < 0.6 ? 0 : form === 'ones' ? 1 : normal(),
    );
    const listed = [...values.keys()].filter((row) => values[row] !== 0);
    const list = stack.take(2 * rows);
    arena.shorts.set(listed, list / 2);
    if (form === 'dense') table.set([vector(values, padded(rows)).byteOffset, -1, 0], 4 * k);
    else
      table.set(
        [
          list,
          listed.length,
          form === 'ones'
            ? 0
            : vector(
                listed.map((row) => values[row]),
                rows,
              ).byteOffset,
        ],
        4 * k,
      );
    return values;
  });
  return { table: table.byteOffset, columns };
}

const shapes = fc.record({
  forms: fc.array(fc.constantFrom('dense', 'dense', 'dense', 'sparse', 'ones'), { minLength: 1, maxLength: 14 }),
  rows: fc.integer({ min: 1, max: 40 }),
  vectorCount: fc.integer({ min: 1, max: 19 }),
  seed: fc.nat(),
});

test.each(['addPredictions', 'predictInterleaved'])('%s gives the bits of a plain loop', (kernel) => {
  const property = fc.property(shapes, ({ forms, rows, vectorCount, seed }) => {
    stack.clear();
    const random = seeded(seed);
    const { table, columns } = bindColumns(forms, rows, random);
    const betas = vector(
      Array.from({ length: forms.length * vectorCount }, () => (random.uniform() < 0.3 ? 0 : random.normal())),
    );
    const eta = stack.zeros(vectorCount * padded(rows));
    kernels[kernel](
      table,
      forms.length,
      betas.byteOffset,
      vectorCount,
      vectorCount,
      eta.byteOffset,
      padded(rows),
      stack.top,
    );
    for (let v = 0; v < vectorCount; v++) {
      const plain = columns[0].map((_, row) =>
        columns.reduce((sum, column, k) => sum + column[row] * betas[k * vectorCount + v], 0),
      );
      expect([...eta.subarray(v * padded(rows), v * padded(rows) + rows)]).toEqual(plain);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test.each(['crossProducts', 'crossInterleaved'])('%s adds each column’s product with each vector', (kernel) => {
  const property = fc.property(shapes, ({ forms, rows, vectorCount, seed }) => {
    stack.clear();
    const random = seeded(seed);
    const { table, columns } = bindColumns(forms, rows, random);
    const stride = padded(rows);
    const vectors = vector(
      Array.from({ length: vectorCount * stride }, (_, k) => (k % stride < rows ? random.normal() : 0)),
    );
    const out = stack.doubles(forms.length * vectorCount).fill(1);
    kernels[kernel](
      table,
      forms.length,
      vectors.byteOffset,
      vectorCount,
      stride,
      out.byteOffset,
      vectorCount,
      stack.top,
    );
    const plain = columns.flatMap((column) =>
      Array.from({ length: vectorCount }, (_, v) =>
        column.reduce((sum, value, row) => sum + value * vectors[v * stride + row], 1),
      ),
    );
    expect(Math.max(...plain.map((value, k) => Math.abs(value - out[k])))).toBeLessThan(1e-13);
  });
  fc.assert(property, { seed: 2, numRuns: 100 });
});

test.each([1, 2, 4, 5, 8, 11, 23])('a Cholesky solve of size %d inverts the product', (size) => {
  stack.clear();
  const { normal } = seeded(size);
  const root = Array.from({ length: size }, () => Array.from({ length: size + 3 }, normal));
  const matrix = root.map((a) => root.map((b) => a.reduce((sum, value, k) => sum + value * b[k], 0)));
  const solution = Array.from({ length: size }, normal);
  const right = vector(matrix.map((line) => line.reduce((sum, value, k) => sum + value * solution[k], 0)));
  const factor = vector(matrix.flat());
  kernels.cholesky(factor.byteOffset, size, 1e-14);
  kernels.choleskySolve(factor.byteOffset, size, right.byteOffset);
  for (const [k, value] of solution.entries()) expectClose(right[k], value, 1e-11);
});

test('the heap never hands out a place twice, and is whole again once all is released', () => {
  const property = fc.property(fc.array(fc.integer({ min: -40, max: 3000 }), { maxLength: 60 }), (moves) => {
    const heap = new Heap(arena, { start: region.start, end: region.start + 2 ** 21 });
    const held = [];
    for (const [stamp, move] of moves.entries()) {
      if (move >= 0) held.push({ stamp, values: heap.zeros(move).fill(stamp) });
      else if (held.length > 0) heap.release(held.splice(-move % held.length, 1)[0].values);
    }
    expect(held.every(({ stamp, values }) => values.every((value) => value === stamp))).toBe(true);
    heap.release(...held.map(({ values }) => values));
    expect(heap.tryZeros(2 ** 18)).toBeDefined();
  });
  fc.assert(property, { seed: 3, numRuns: 40 });
});

test('sortedCopy agrees with the built-in sort', () => {
  const values = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.integer({ min: -3, max: 3 }),
    fc.double({ min: 0, max: 1, noNaN: true }),
  );
  const property = fc.property(fc.array(values, { maxLength: 200, size: 'max' }), (list) => {
    const given = Float64Array.from(list, (value) => value + 0);
    expect(sortedCopy(given)).toEqual(given.toSorted());
  });
  fc.assert(property, { seed: 4 });
});
