import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { add, commit, logName, metaData, protocol, writeCheckpoint } from '../test/lakehouse/write-delta.js';
import { IcebergWriter } from '../test/lakehouse/write-iceberg.js';
import { seeded } from '../test/support/random.js';
import { withDuck } from './duck.js';
import { type Bench, type Fitted, MATCHED, runFit } from './measure.js';
import { atMost, printRow, ratios, spread, startTable } from './table.js';

const SHORT_PATH = ['--nlambda', 2, '--lambda-min-ratio', 0.5];
const FORMATS = ['delta', 'iceberg'] as const;

interface Lake {
  files: number;
  /** Of each file. */
  rows: number;
  features: number;
}

/** Writes the files once, in `plain`, and a Delta checkpoint and Iceberg manifests that list them. */
async function writeLake(folder: string, { files, rows, features }: Lake): Promise<void> {
  const plain = join(folder, 'plain');
  mkdirSync(plain, { recursive: true });
  const names = ['set', 'case', ...Array.from({ length: features }, (_, k) => `x${k + 1}`)];
  const typeOf = (k: number): string => ['long', 'boolean'][k] ?? 'double';
  const schema = names.map((name, k) => ({
    name,
    type: (['INT64', 'BOOLEAN'] as const)[k] ?? 'DOUBLE',
    repetition_type: 'OPTIONAL' as const,
    field_id: k + 1,
  }));
  const { normal } = seeded(1);
  for (let file = 0; file < files; file++) {
    const valueAt = (k: number, row: number): unknown =>
      k === 0
        ? BigInt(Math.floor((file * rows + row) / 5))
        : k === 1
          ? row % 5 === 0
          : normal() + Number(row % 5 === 0) / 10;
    const columnData = names.map((name, k) => ({
      name,
      data: Array.from({ length: rows }, (_, row) => valueAt(k, row)),
    }));
    const bytes = parquetWriteBuffer({
      columnData,
      schema: [{ name: 'root', num_children: names.length }, ...schema],
      rowGroupSize: rows,
    });
    const name = `part-${String(file).padStart(6, '0')}-3935a07c-416b-4344-ad97-2a38342ee2fc.c000.snappy.parquet`;
    writeFileSync(join(plain, name), new Uint8Array(bytes));
  }
  await withDuck(async (connection) => {
    const run = (sql: string): Promise<unknown> => connection.run(sql);
    const paths = readdirSync(plain).map((name) => join(plain, name));
    const each = (value: number): object => Object.fromEntries(names.map((name) => [name, value]));
    const stats = JSON.stringify({ numRecords: rows, minValues: each(0), maxValues: each(1e9), nullCount: each(0) });
    const columns = metaData(Object.fromEntries(names.map((name, k) => [name, typeOf(k)])));
    const actions = [protocol(), columns, ...paths.map((path) => add(path, { stats }))];
    await writeCheckpoint(run, join(folder, 'delta'), logName(10, 'checkpoint.parquet'), actions);
    commit(join(folder, 'delta'), 11, [{ commitInfo: {} }]);
    const location = join(folder, 'iceberg');
    const table = new IcebergWriter(location, Object.fromEntries(names.map((name, k) => [name, [k + 1, typeOf(k)]])), {
      location,
    });
    const bounds = Object.fromEntries(names.map((_, k) => [k + 1, Buffer.alloc(8)]));
    for (let first = 0; first < files; first += 10_000)
      table.commit(paths.slice(first, first + 10_000).map((path) => ({ path, rows, lower: bounds, upper: bounds })));
  });
}

/** The fits of the plain files, then of each format, for every round. */
async function compare(
  bench: Bench,
  lake: Lake,
  rounds: number,
  more: readonly (string | number)[],
): Promise<Fitted[][]> {
  const folder = join(bench.folder, `lake-${lake.files}-${lake.rows}`);
  if (!existsSync(join(folder, 'iceberg'))) await writeLake(folder, lake);
  const runs: Fitted[][] = [[], [], []];
  for (let round = 0; round < rounds; round++) {
    for (const [k, name] of ['plain', ...FORMATS].entries())
      runs[k].push(runFit(bench, ['fit', join(folder, name), ...MATCHED, ...SHORT_PATH, '--threads', 2, ...more]));
  }
  return runs;
}

export async function benchTables(bench: Bench): Promise<void> {
  const head = ['Files', 'Format', 'Reading (s)', '÷ plain Parquet', 'Target', 'Peak memory (MB)', 'Budget (MB)'];
  startTable('Delta and Iceberg tables, against the same files as plain Parquet', head);
  const cases: [Lake, number, number][] = [
    [{ files: 20, rows: bench.quick ? 10_000 : 50_000, features: 50 }, bench.rounds, 1000],
    [{ files: bench.quick ? 5000 : 100_000, rows: 10, features: 4 }, 1, 1000],
  ];
  for (const [lake, rounds, megabytes] of cases) {
    const [plain, ...tables] = await compare(bench, lake, rounds, ['--memory', `${megabytes}MB`]);
    for (const [k, runs] of tables.entries()) {
      const seconds = runs.map(({ read }) => read);
      const slowdown = ratios(
        seconds,
        plain.map(({ read }) => read),
      );
      const peaks = runs.map(({ peakBytes }) => peakBytes / 1e6);
      printRow([
        lake.files,
        FORMATS[k],
        spread(seconds),
        spread(slowdown),
        atMost(slowdown, 1.2),
        spread(peaks),
        atMost(peaks, megabytes),
      ]);
    }
  }
}
