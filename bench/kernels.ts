import { padded, takeArena } from '../src/kernels/arena.js';
import { printRow, spread, startTable } from './table.js';

const ROWS = padded(625);
const COLUMNS = 200;
/** Far more than a cache holds. */
const BLOCKS = 800;
const BLOCK_BYTES = 8 * ROWS * COLUMNS;
const [TABLE, COEFFICIENTS, VECTORS, DATA] = [1e6, 2e6, 3e6, 4e6];
const ROUNDS = 5;

/** The dense kernels on one thread, beside the C library's own scan and copy of the same memory. */
export function benchKernels(): void {
  const arena = takeArena(DATA + BLOCKS * BLOCK_BYTES);
  const { kernels } = arena;
  kernels.fill(COEFFICIENTS, 0.5, (DATA - COEFFICIENTS + BLOCKS * BLOCK_BYTES) / 8);
  const bind = (block: number): void => {
    for (let column = 0; column < COLUMNS; column++) {
      arena.ints[TABLE / 4 + 4 * column] = DATA + block * BLOCK_BYTES + 8 * ROWS * column;
      arena.ints[TABLE / 4 + 4 * column + 1] = -1;
    }
  };
  const predict = (vectorCount: number) => (): void =>
    kernels.addPredictions(TABLE, COLUMNS, COEFFICIENTS, vectorCount, vectorCount, VECTORS, ROWS);
  const cross = (vectorCount: number) => (): void =>
    kernels.crossProducts(TABLE, COLUMNS, VECTORS, vectorCount, ROWS, COEFFICIENTS + 5e5, vectorCount);
  const cases: [string, number, (block: number) => void][] = [
    [
      'memchr, which only reads',
      0,
      (block) => Buffer.from(arena.buffer, DATA + block * BLOCK_BYTES, BLOCK_BYTES).indexOf(1),
    ],
    ['Xβ', 1, predict(1)],
    ['Xᵀr', 1, cross(1)],
    ['Xβ, 10 vectors', 10, predict(10)],
    ['Xᵀr, 10 vectors', 10, cross(10)],
  ];
  startTable('Kernels on one thread, from memory', ['Kernel', 'GB/s', 'GFLOP/s']);
  for (const [name, vectorCount, run] of cases) {
    const rates = Array.from({ length: ROUNDS }, () => {
      const start = performance.now();
      for (let block = 0; block < BLOCKS; block++) {
        bind(block);
        run(block);
      }
      return (BLOCKS * BLOCK_BYTES) / (performance.now() - start) / 1e6;
    });
    printRow([name, spread(rates), vectorCount ? spread(rates.map((rate) => (rate * vectorCount) / 4)) : '']);
  }
}
