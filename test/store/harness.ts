import { chooseColumns } from '../../src/design/choose-columns.js';
import { splitKey } from '../../src/design/key-bytes.js';
import { resolveFamily } from '../../src/families/registry.js';
import { buildStore } from '../../src/ingest/build-store.js';
import { assignFolds } from '../../src/passes/samples.js';
import { ThreadPool } from '../../src/passes/threads/thread-pool.js';
import { BlockStore } from '../../src/store/block-store.js';
import { FIRST_FEATURE, Slot } from '../../src/store/manifest.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import { columnLength } from '../../src/table/column.js';
import { planMemory } from '../../src/workspace/memory-plan.js';

export const dense = (values, Type = Float64Array) => ({ type: 'dense', values: Type.from(values) });

export function sparse(values) {
  const rows = Uint32Array.from(values.keys()).filter((row) => values[row] !== 0);
  return { type: 'sparse', length: values.length, rows, values: Float64Array.from(rows, (row) => values[row]) };
}

export function text(values) {
  const levels = [...new Set(values)].filter((value) => value !== null);
  const codes = new Map(levels.map((level, code) => [level, code]));
  return { type: 'text', levels, codes: Int32Array.from(values, (value) => codes.get(value) ?? -1) };
}

export const integers = (values) => ({
  type: 'integer',
  values: BigInt64Array.from(values, (value) => BigInt(value ?? 0)),
  missing: Uint8Array.from(values, (value) => value === null),
});

function batchOf(columns) {
  const read = async (name) => columns[name];
  return { rows: columnLength(Object.values(columns)[0]), numbers: read, text: read, exact: read, locate: String };
}

/** Each of `batches` has a column for each name. Those in `textNames` are text features. */
export function sourceOf(batches, { textNames = [], splits = false } = {}) {
  return {
    fields: Object.keys(batches[0]).map((name) => ({ name, kind: textNames.includes(name) ? 'text' : 'number' })),
    warnings: [],
    async *batches() {
      for (const columns of batches) yield batchOf(columns);
    },
    splits: splits ? async () => batches.map((columns) => ({ rows: batchOf(columns).rows, columns })) : undefined,
  };
}

/**
 * Builds a store on this thread and returns what `read` makes of it. `dataBytes` is the room for runs and blocks, and
 * the work is divided as for `threads`. With `time`, the family is Cox's.
 */
export async function withStore(
  source,
  { set, time, dataBytes = 64e6, stackBytes, solverBytes, onDisk = false, threads = 1, covariates },
  read,
) {
  const plan = planMemory(384e6, 1);
  plan.data.end = plan.data.start + dataBytes;
  if (stackBytes) plan.stacks[0].end = plan.stacks[0].start + stackBytes;
  if (solverBytes) plan.solver.end = plan.solver.start + solverBytes;
  const scratch = new ScratchFolder();
  const createReader = async () => ({ read: async ({ columns }) => batchOf(columns), close: async () => {} });
  const pool = new ThreadPool({ plan, folder: () => scratch.path, createReader });
  Object.assign(pool, { threads, startWorkers() {} });
  try {
    const family = await resolveFamily({ name: time ? 'cox' : 'clogit' });
    const choice = {
      family,
      missing: 'drop',
      rowNumbers: true,
      covariates: Boolean(covariates),
    };
    const layout = chooseColumns(source.fields, { ...choice, roles: { set, time, outcome: 'y' } }, []);
    const manifest = await buildStore(source, layout, pool, { levelCase: 'keep', categorical: [], onDisk, covariates });
    const directories = pool.heap.zeros(manifest.blocks.length).byteOffset;
    return read(new BlockStore(pool.workspace, manifest, { directories, keepAll: false }), manifest);
  } finally {
    await pool.close();
    scratch.remove();
  }
}

/** Every unit's key, fold, number of cases and rows, where a row is its place in the input. */
export function unitsOf(store, { blocks }) {
  return blocks.flatMap(({ units }, number) => {
    const block = store.open(number);
    const ints = (slot, length) => block.arena.intsAt(block.slot(slot), length);
    const [starts, cases, keyStarts] = [
      ints(Slot.setStarts, units + 1),
      ints(Slot.setCases, units),
      ints(Slot.keyStarts, units + 1),
    ];
    const keys = block.arena.bytesAt(block.slot(Slot.keys), keyStarts[units]);
    const rows = block.role(Slot.row);
    const folds = new Int32Array(units);
    assignFolds(block, { by: 'shuffle', count: 5, seed: 3 }, folds);
    return Array.from(folds, (fold, unit) => ({
      key: JSON.stringify(splitKey(keys.subarray(keyStarts[unit], keyStarts[unit + 1]))),
      fold,
      cases: cases[unit],
      rows: Array.from(rows.subarray(starts[unit], starts[unit + 1]), (row) => row - 1),
    }));
  });
}

/** The stored values and ranges that differ from `expected(row, feature)`, and the number of values compared. */
export function compareValues(store, { blocks, columns, ranges }, expected) {
  const faults = [];
  let compared = 0;
  const rowsOf = blocks.map((_, number) => store.open(number).role(Slot.row).slice());
  for (let column = FIRST_FEATURE; column < columns && faults.length < 5; column++) {
    let [least, most] = [Infinity, -Infinity];
    for (const [number, rows] of rowsOf.entries()) {
      const values = store.open(number).role(column);
      for (let k = 0; k < rows.length; k++) {
        const value = expected(rows[k] - 1, column - FIRST_FEATURE);
        if (values[k] !== value && faults.length < 5) faults.push({ row: rows[k], column, value, stored: values[k] });
        least = Math.min(least, value);
        most = Math.max(most, value);
      }
      compared += rows.length;
    }
    if (ranges[2 * column] !== least || ranges[2 * column + 1] !== most) faults.push({ column, least, most });
  }
  return { faults, compared };
}
