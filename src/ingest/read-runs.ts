import { addFindings, noFindings } from '../design/batch-values.js';
import { columnsRead, type Layout } from '../design/layout.js';
import { InputError } from '../errors.js';
import { refuseLargeCohort } from '../families/cox/cohort-size.js';
import { describeFamily } from '../families/registry.js';
import type { JobControl } from '../progress.js';
import { MAX_BATCH_ROWS, type Source, type Split } from '../table/source.js';
import type { Runs } from './run-format.js';
import { type Run, runPanelBytes } from './run-format.js';
import type { TaskRunner } from './tasks.js';
import { type RunTask, type WrittenPart, writeRunPart } from './write-run.js';

const MAX_PARTITION_BITS = 14;
const PARTITION_ROWS = 65_536;
/** With long covariates, a partition's entries should be few enough to sort in a core's cache. */
export const COVARIATE_PARTITION_ROWS = 18_000;
/** What one partition's task may hold of the runs at a time. */
const PARTITION_BYTES = 8_000_000;
const MAX_ROWS = 2_000_000_000;
/** Below this many values, starting threads costs more than it saves. */
export const MIN_PARALLEL_VALUES = 1_000_000;

/**
 * log₂ of the number of partitions: enough for each to fit in memory and to occupy threads. It depends on the data alone.
 * `isGuess` says that `rows` may be several times too many.
 */
export function partitionBitsFor(rows: number, batchRows: number, layout: Layout, isGuess = false): number {
  const rowBytes = 8 * (layout.inputs.length + 4);
  const heldBytes = (rows / batchRows) * Math.min(runPanelBytes(batchRows), batchRows * rowBytes);
  const forThreads = Math.min((rows * rowBytes) / PARTITION_BYTES, rows / 16_384);
  const partitionRows = layout.covariates && !isGuess ? COVARIATE_PARTITION_ROWS : PARTITION_ROWS;
  const wanted = Math.max(1, rows / partitionRows, heldBytes / PARTITION_BYTES, forThreads);
  return Math.min(MAX_PARTITION_BITS, Math.ceil(Math.log2(wanted)));
}

export function checkRows(rows: number, layout: Layout, runner: TaskRunner): void {
  if (describeFamily(layout.family).riskSets && !runner.isRemote) refuseLargeCohort(rows, runner.workspace.plan);
  if (rows > MAX_ROWS) throw new InputError(`The data have more than ${MAX_ROWS} rows, which is the limit.`);
}

export function addPart(total: Runs, run: Run, index: number, written: WrittenPart): void {
  run.parts[index] = written.part;
  if (index === 0) total.rows += written.rows;
  total.bytes += written.bytes;
  total.cells.dense += written.cells.dense;
  total.cells.sparse += written.cells.sparse;
  addFindings(total.findings, written.findings);
}

async function readSplits(
  splits: Split[],
  layout: Layout,
  runner: TaskRunner,
  total: Runs,
  control: JobControl,
): Promise<void> {
  const rows = splits.reduce((sum, split) => sum + split.rows, 0);
  checkRows(rows, layout, runner);
  const isLarge = rows * layout.inputs.length >= MIN_PARALLEL_VALUES;
  if (isLarge) runner.startWorkers();
  total.partitionBits = partitionBitsFor(rows, Math.max(1, rows / Math.max(1, splits.length)), layout);
  total.runs = splits.map(() => ({ partitionBits: total.partitionBits, parts: [] }));
  // Where splits are few, threads share their columns too. Each thread reads the keys again.
  const columns = layout.inputs.length;
  const wanted = isLarge && runner.threads > 1 ? Math.ceil((4 * runner.threads) / splits.length) : 1;
  const shares = Math.max(1, Math.min(wanted, Math.floor(columns / 25)));
  let firstRow = 0;
  const tasks = splits.flatMap((split, run) => {
    firstRow += split.rows;
    return Array.from({ length: shares }, (_, share) => ({
      split,
      file: `run-${run}-${share}`,
      firstRow: firstRow - split.rows,
      partitionBits: total.partitionBits,
      from: Math.floor((share * columns) / shares),
      to: Math.floor(((share + 1) * columns) / shares),
      inMemory: true,
    }));
  });
  let done = 0;
  await runner.runTasks('read', layout, tasks, (written, index) => {
    addPart(total, total.runs[Math.floor(index / shares)], index % shares, written);
    done += tasks[index].split.rows / shares;
    control.onProgress?.({ stage: 'read', done: Math.round(done), total: rows });
  });
}

async function readBatches(
  source: Source,
  layout: Layout,
  runner: TaskRunner,
  total: Runs,
  control: JobControl,
): Promise<void> {
  for await (const batch of source.batches(columnsRead(layout))) {
    if (batch.rows === 0) continue;
    if (batch.rows > MAX_BATCH_ROWS)
      throw new InputError(`A batch has ${batch.rows} rows, and the limit is ${MAX_BATCH_ROWS}.`);
    const rows = total.rows + batch.rows;
    checkRows(rows, layout, runner);
    if (rows * layout.inputs.length >= MIN_PARALLEL_VALUES) runner.startWorkers();
    // A stream's length is unknown, so later batches may get more partitions, each a part of an earlier one.
    const expectedRows = Math.max(source.estimatedRows ?? 0, total.runs.length > 0 ? 4 * rows : rows);
    total.partitionBits = Math.max(
      total.partitionBits,
      partitionBitsFor(expectedRows, rows / (total.runs.length + 1), layout, true),
      partitionBitsFor(rows, rows / (total.runs.length + 1), layout),
    );
    const run: Run = { partitionBits: total.partitionBits, parts: [] };
    const task: RunTask = {
      file: `run-${total.runs.length}`,
      firstRow: total.rows,
      partitionBits: run.partitionBits,
      from: 0,
      to: layout.inputs.length,
      inMemory: !runner.isRemote,
    };
    total.runs.push(run);
    addPart(total, run, 0, await writeRunPart(runner.workspace, layout, batch, task));
    control.onProgress?.({
      stage: 'read',
      done: rows,
      total: source.estimatedRows && Math.max(rows, source.estimatedRows),
    });
    await runner.yieldTurn();
  }
}

/** Reads the source once. `filtered` says that its splits may give fewer rows than they declare. */
export async function readRuns(
  source: Source,
  layout: Layout,
  filtered: boolean,
  runner: TaskRunner,
  control: JobControl,
): Promise<Runs> {
  const total: Runs = {
    runs: [],
    partitionBits: 0,
    rows: 0,
    bytes: 0,
    cells: { dense: 0, sparse: 0 },
    findings: noFindings(),
  };
  // Rows can be numbered in parallel only where each split's count is known beforehand.
  const splits = filtered && layout.rowNumbers ? undefined : await source.splits?.();
  const isCounted = !(layout.rowNumbers && splits?.some((split) => split.hasDeletes));
  if (splits && isCounted) await readSplits(splits, layout, runner, total, control);
  else if (runner.readUncounted) await runner.readUncounted(layout, total, control);
  else await readBatches(source, layout, runner, total, control);
  return total;
}
