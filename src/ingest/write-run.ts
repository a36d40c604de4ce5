import { BatchValues, type Findings } from '../design/batch-values.js';
import type { InputColumn, Layout } from '../design/layout.js';
import { resolveFamily } from '../families/registry.js';
import type { Batch } from '../table/source.js';
import type { Workspace } from '../workspace/workspace.js';
import type { RunPart } from './run-format.js';
import { RunWriter } from './run-writer.js';

export interface RunTask {
  file: string;
  /** Rows of the input before this batch. */
  firstRow: number;
  partitionBits: number;
  /** The input columns `from` … `to` − 1. The task that starts at 0 also reads the role columns. */
  from: number;
  to: number;
  inMemory: boolean;
}

export interface HashMemo {
  hashes?: Float64Array;
}

export interface WrittenPart {
  part: RunPart;
  rows: number;
  bytes: number;
  cells: { dense: number; sparse: number };
  findings: Findings;
}

/** In the order of STORED_ROLES. */
async function writeRoles(values: BatchValues, layout: Layout, writer: RunWriter): Promise<void> {
  const { weights, offset, time, start, fold, cluster } = layout.roles;
  const { outcomeFault = (): undefined => undefined } = await resolveFamily(layout.family);
  writer.addDense((await values.outcome(outcomeFault)).values);
  if (weights !== undefined) {
    const column = await values.checked(weights, (weight) => (weight < 0 ? 'a weight cannot be negative' : undefined));
    values.findings.fractionalWeights ||= column.values.some((weight) => weight % 1 > 0);
    writer.add(column);
  }
  if (offset !== undefined) writer.add(await values.numbers(offset));
  if (time !== undefined) {
    const stops = (await values.checked(time, () => undefined)).values.slice();
    writer.add({ type: 'dense', values: stops });
    const fault = (entry: number, row: number): string | undefined =>
      entry >= stops[row] ? `a start must come before its stop, which is ${stops[row]}` : undefined;
    if (start !== undefined) writer.add(await values.checked(start, fault));
  }
  if (fold !== undefined) writer.add(await values.foldTags(fold));
  if (cluster !== undefined) for await (const half of values.clusterTags(cluster)) writer.addDense(half);
}

function countFrom(first: number, values: Float64Array): Float64Array {
  for (let row = 0; row < values.length; row++) values[row] = first + row;
  return values;
}

async function writeInputs(values: BatchValues, inputs: readonly InputColumn[], writer: RunWriter): Promise<void> {
  for (const input of inputs) writer.add(await values.input(input));
}

/** Checks some columns of a batch and writes them as part of a run. `memo` keeps the key hashes for its other parts. */
export async function writeRunPart(
  workspace: Workspace,
  layout: Layout,
  batch: Batch,
  task: RunTask,
  memo?: HashMemo,
): Promise<WrittenPart> {
  workspace.stack.clear();
  const spare = workspace.stack.doubles(batch.rows);
  const values = new BatchValues(batch, layout, spare, workspace);
  const first = task.from === 0;
  const known = first ? undefined : memo?.hashes;
  const keys = known ? undefined : await values.keys(task.firstRow, first);
  if (known) spare.set(known);
  else if (memo) memo.hashes = spare.slice();
  const idWords = workspace.stack.ints(layout.covariates ? 2 * batch.rows : 0);
  const writer = new RunWriter(workspace, task.file, spare, task.partitionBits, task.inMemory);
  if (first) {
    writer.addDense(spare);
    if (keys) writer.addKeys(keys);
    if (layout.rowNumbers) writer.addDense(countFrom(task.firstRow + 1, spare));
    await writeRoles(values, layout, writer);
    if (layout.covariates) for await (const half of values.ids(layout.covariates.rowId, idWords)) writer.addDense(half);
  }
  const roles = first ? writer.endStream() : undefined;
  const cells = { ...writer.cells };
  await writeInputs(values, layout.inputs.slice(task.from, task.to), writer);
  cells.dense = writer.cells.dense - cells.dense;
  cells.sparse = writer.cells.sparse - cells.sparse;
  const features = writer.endStream();
  writer.addMarks(values.missing);
  const part = { roles, features, missing: writer.endStream() };
  return { part, rows: batch.rows, bytes: writer.bytes, cells, findings: values.findings };
}
