import { writeFileSync } from 'node:fs';
import { type Column, type Field, openSink } from 'clogitnet/connectors';
import { drawCases } from '../src/simulation/draw-cases.js';
import { mix32 } from '../src/system/random.js';

export interface Design {
  sets: number;
  size: number;
  cases: number;
  features: number;
  effects: number;
  effectSize: number;
  /** Between neighbouring normal columns. */
  correlation?: number;
  /** Makes the columns flags, with this share of ones. */
  density?: (feature: number) => number;
}

/** A study in memory, so that the peers and the KKT check see the very numbers that the product reads from Parquet. */
export interface Matrix {
  design: Design;
  rows: number;
  /** Values, or the rows of a flag's ones. */
  columns: (Float64Array | Uint32Array)[];
  outcomes: Record<string, Float64Array>;
}

export function addColumn(target: Float64Array, column: Float64Array | Uint32Array, factor: number): void {
  if (column instanceof Uint32Array) for (let k = 0; k < column.length; k++) target[column[k]] += factor;
  else for (let row = 0; row < column.length; row++) target[row] += column[row] * factor;
}

/** A stream of random numbers that is the same in every run. */
export function draws(seed: number = 0): { uniform(): number; normal(): number; poisson(mean: number): number } {
  let count = seed * 10_000_000;
  const uniform = (): number => (mix32(Math.imul(++count, 0x9e3779b9)) + 0.5) / 2 ** 32;
  const wait = (): number => -Math.log(uniform());
  return {
    uniform,
    normal: () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()),
    poisson(mean) {
      let arrivals = 0;
      for (let time = wait(); time < mean; time += wait()) arrivals++;
      return arrivals;
    },
  };
}

export function makeMatrix(design: Design, seed: number = 0): Matrix {
  const { sets, size, cases, features, effects, effectSize, correlation = 0, density } = design;
  const rows = sets * size;
  const { uniform, normal, poisson } = draws(seed);
  const flag = (share: number): Uint32Array => {
    const ones: number[] = [];
    const gap = (): number => Math.floor(Math.log(uniform()) / Math.log1p(-share));
    for (let row = gap(); row < rows; row += 1 + gap()) ones.push(row);
    return Uint32Array.from(ones);
  };
  const columns: Matrix['columns'] = [];
  const eta = new Float64Array(rows);
  for (let feature = 0; feature < features; feature++) {
    const before = columns[feature - 1];
    const draw = (_: number, row: number): number =>
      before ? correlation * before[row] + Math.sqrt(1 - correlation ** 2) * normal() : normal();
    columns.push(density ? flag(density(feature)) : eta.map(draw));
    if (feature < effects) addColumn(eta, columns[feature], feature < effects / 2 ? effectSize : -effectSize);
  }

  const isCase = new Uint8Array(rows);
  const chances = new Float64Array(size);
  for (let first = 0; first < rows; first += size) {
    drawCases(eta.subarray(first, first + size), cases, uniform, chances, isCase.subarray(first, first + size));
  }
  const outcomes = {
    case: Float64Array.from(isCase),
    amount: eta.map((value) => value + normal()),
    count: eta.map((value) => poisson(Math.exp(Math.min(value, 5)))),
    time: eta.map((value) => -Math.log(uniform()) / Math.exp(value)),
    event: eta.map(() => Number(uniform() < 0.7)),
  };
  return { design, rows, columns, outcomes };
}

const GROUP_ROWS = 122_880;

/** Columns `set`, the outcomes, and `x1`, `x2`, …, in row groups of DuckDB's size. */
export async function writeParquet({ design, rows, columns, outcomes }: Matrix, path: string): Promise<void> {
  const fields: Field[] = [
    { name: 'set', kind: 'integer' },
    ...Object.keys(outcomes).map((name): Field => ({ name, kind: 'number' })),
    ...columns.map((_, k): Field => ({ name: `x${k + 1}`, kind: design.density ? 'boolean' : 'number' })),
  ];
  const sets = new Int32Array(rows).map((_, row) => Math.floor(row / design.size) + 1);
  const ones = new Uint8Array(rows).fill(1);
  const sink = await openSink(path, fields);
  for (let first = 0; first < rows; first += GROUP_ROWS) {
    const length = Math.min(GROUP_ROWS, rows - first);
    const slice = (column: Float64Array | Int32Array | Uint32Array): Column => {
      if (!(column instanceof Uint32Array)) return { type: 'dense', values: column.subarray(first, first + length) };
      const listed = column.filter((row) => row >= first && row < first + length).map((row) => row - first);
      return { type: 'sparse', length, rows: listed, values: ones.subarray(0, listed.length) };
    };
    await sink.write([sets, ...Object.values(outcomes), ...columns].map(slice));
  }
  await sink.finish();
}

/** For peers.R: the outcomes as doubles; then the columns as doubles, or their lengths and their rows as 32-bit integers. */
export function writeBinary({ columns, outcomes }: Matrix, path: string): void {
  const lengths = columns[0] instanceof Uint32Array ? [Uint32Array.from(columns, (column) => column.length)] : [];
  writeFileSync(
    path,
    Buffer.concat([...Object.values(outcomes), ...lengths, ...columns].map((part) => new Uint8Array(part.buffer))),
  );
}
