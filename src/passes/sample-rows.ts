import type { FamilyRows } from '../families/loss.js';
import { padded } from '../kernels/arena.js';
import { BOUND_BYTES } from '../kernels/column-kinds.js';
import { Slot } from '../store/manifest.js';
import type { ColumnList, OpenBlock, Panels } from '../store/open-block.js';
import { offsetOf, type PredictedRows } from './block-work.js';
import { type Sample, SampleWeights } from './samples.js';

const COPY_BYTES = 3_000_000;

/** A block cut down to the rows of one sample, so that judging a fold costs only its own share of the rows. */
export interface SampleRows extends PredictedRows, FamilyRows {
  weights: Float64Array;
  /** Their numbers in the block. */
  kept: Int32Array;
  /** A role column's values for these rows. */
  role(slot: number): Float64Array;
}

export function sampleRows(block: OpenBlock, columns: ColumnList, sample: Sample): SampleRows {
  const { arena, stack } = block;
  const sampleWeights = new SampleWeights(block);
  const folds = sample && sampleWeights.foldsBy(sample.rule);
  const { units } = block.block;
  const starts = block.sets ? arena.intsAt(block.setStarts, units + 1) : undefined;
  const cases = block.sets ? arena.intsAt(block.setCases, units) : undefined;
  const kept = stack.ints(block.rows);
  const positions = stack.ints(block.rows).fill(-1);
  const setStarts = stack.ints(block.sets + 1);
  const setCases = stack.ints(block.sets);
  let rows = 0;
  let sets = 0;
  for (let unit = 0; unit < units; unit++) {
    if (sample && (folds?.[unit] === sample.fold) !== sample.held) continue;
    if (cases) [setStarts[sets], setCases[sets++]] = [rows, cases[unit]];
    for (let row = starts ? starts[unit] : unit; row < (starts ? starts[unit + 1] : unit + 1); row++) {
      positions[row] = rows;
      kept[rows++] = row;
    }
  }
  setStarts[sets] = rows;
  const stride = padded(rows);
  const gather = (values: Float64Array): Float64Array => {
    const gathered = stack.zeros(stride).subarray(0, rows);
    for (let k = 0; k < rows; k++) gathered[k] = values[kept[k]];
    return gathered;
  };

  const whole = block.panels(columns, true);
  const table = stack.take(columns.columns.length * BOUND_BYTES);
  const copies = stack.take(COPY_BYTES);
  let copiedAll = false;
  const panels: Panels = (visit, from = 0, to = columns.columns.length) => {
    if (copiedAll) return visit(table + from * BOUND_BYTES, from, to - from);
    whole(
      (bound, first, count) => {
        arena.kernels.copyBytes(table, bound, count * BOUND_BYTES);
        for (let done = 0; done < count; ) {
          const part = table + done * BOUND_BYTES;
          const copied = arena.kernels.selectRows(
            part,
            count - done,
            kept.byteOffset,
            rows,
            positions.byteOffset,
            copies,
            copies + COPY_BYTES,
          );
          copiedAll = copied === columns.columns.length;
          visit(part, first + done, copied);
          done += copied;
        }
      },
      from,
      to,
    );
  };
  const offset = offsetOf(block);
  const role = (slot: number): Float64Array => gather(block.role(slot));
  return {
    arena,
    stack,
    rows,
    stride,
    sets,
    setStarts: setStarts.byteOffset,
    setCases: setCases.byteOffset,
    panels: sample ? panels : whole,
    offset: offset && gather(offset),
    weights: gather(sampleWeights.of(null)),
    kept: kept.subarray(0, rows),
    role,
    outcome: () => role(Slot.outcome),
  };
}
