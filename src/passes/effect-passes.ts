import type { Family } from '../families/family.js';
import type { RowLikelihood } from '../families/loss.js';
import { BOUND_BYTES } from '../kernels/column-kinds.js';
import { Slot } from '../store/manifest.js';
import type { ColumnList, OpenBlock } from '../store/open-block.js';
import { allRows, likelihoodOf, offsetOf, type Pass, type Points, predict } from './block-work.js';
import { gramPass } from './gram-pass.js';
import { diagonalPass } from './moment-passes.js';
import { SampleWeights } from './samples.js';
import { scorePass } from './score-pass.js';

/** Each row's unit: its set where the family conditions on sets, and otherwise the row itself. */
function unitsOfRows({ stack, arena, rows, sets, setStarts }: OpenBlock, { conditional }: Family): Int32Array {
  const units = stack.ints(rows);
  if (conditional) {
    const starts = arena.intsAt(setStarts, sets + 1);
    for (let set = 0; set < sets; set++) for (let row = starts[set]; row < starts[set + 1]; row++) units[row] = set;
  } else for (let row = 0; row < rows; row++) units[row] = row;
  return units;
}

/**
 * What the variance of each column's score is estimated from, at one point. With s a unit's score of the column and t
 * its score of a column of ones: Σt², and then Σs² and Σs·t for each column.
 */
const scoreSquaresPass: Pass<{ model: Points; targets: ColumnList }> = {
  size: ({ targets }) => 1 + 2 * targets.columns.length,

  add(block, family, { model, targets }, sums) {
    const { stack, stride, rows, arena } = block;
    const weights = new SampleWeights(block).of(null);
    const [eta, residual] = [stack.zeros(stride), stack.zeros(stride)];
    predict(allRows(block, model, true), model, 1, 0, 1, eta.byteOffset);
    likelihoodOf(block, family).evaluate(weights, eta.byteOffset, residual.byteOffset);
    // A weight is so many copies, unless the dispersion is estimated: it is then a precision, on any scale.
    if (family.dispersion !== 'estimated')
      for (let row = 0; row < rows; row++) if (weights[row] > 0) residual[row] /= Math.sqrt(weights[row]);
    const units = unitsOfRows(block, family);
    // A set's residuals add up to 0.
    const totals = family.conditional ? stack.zeros(block.sets) : residual;
    for (const total of totals) sums[0] += total * total;

    const { words, doubles } = arena;
    const halfWords = new Uint16Array(arena.buffer);
    const addColumn = (bound: number, at: number): void => {
      const [data, count, stored] = [words[bound], words[bound + 1] | 0, words[bound + 2]];
      const isDense = count < 0;
      const values = (isDense ? data : stored) >>> 3;
      let [squares, products, score, unit] = [0, 0, 0, 0];
      for (let k = 0, entries = isDense ? rows : count; k < entries; k++) {
        const row = isDense ? k : halfWords[(data >>> 1) + k];
        if (units[row] !== unit) {
          squares += score * score;
          products += score * totals[unit];
          score = 0;
          unit = units[row];
        }
        score += values ? doubles[values + k] * residual[row] : residual[row];
      }
      sums[at] += squares + score * score;
      sums[at + 1] += products + score * totals[unit];
    };
    block.panels(
      targets,
      false,
    )((table, first, count) => {
      for (let k = 0; k < count; k++) addColumn((table + k * BOUND_BYTES) >>> 2, 1 + 2 * (first + k));
    });
  },
};

/** The passes whose sums depend on the loss. */
export const LOSS_PASSES = { score: scorePass, diagonal: diagonalPass, gram: gramPass, scoreSquares: scoreSquaresPass };

export type LossPassName = keyof typeof LOSS_PASSES;

export interface QuadraticRequest {
  /** One point. */
  reference: Points;
  /** Without it, sets of several cases get an approximate Hessian, which is far cheaper. */
  exact: boolean;
  pass: LossPassName;
  request: unknown;
}

/**
 * Another pass, with the loss ½·ηᵀHη in place of the family's: H is the family's Hessian at `reference`, and η has no
 * offset. The scores are then −XᵀHXβ. With one coefficient held, the least loss is a weighted regression of its column.
 */
export const quadraticPass: Pass<QuadraticRequest> = {
  size: ({ pass, request }, family) => LOSS_PASSES[pass].size(request as never, family),

  add(block, family, { reference, exact, pass, request }, sums) {
    const { stack, stride, rows } = block;
    const { kernels } = block.arena;
    const [atReference, direction, product] = [0, 1, 2].map(() => stack.zeros(stride).byteOffset);
    const own = likelihoodOf(block, family);
    const weights = new SampleWeights(block).of(null);
    const offset = offsetOf(block);
    // The reference's columns are needed only for a moment, and the inner pass needs their room.
    const { top } = stack;
    predict(allRows(block, reference, true), reference, 1, 0, 1, atReference);
    stack.top = top;
    const curvature = own.curvature(weights, atReference, exact);
    const likelihood: RowLikelihood = {
      evaluate(_weights, eta, residual) {
        kernels.copyBytes(direction, eta, 8 * rows);
        if (offset) kernels.addScaled(direction, offset.byteOffset, -1, rows);
        curvature.times(direction, 0, product);
        kernels.fill(residual, 0, rows);
        kernels.addScaled(residual, product, -1, rows);
        return 0.5 * kernels.dot(direction, product, rows);
      },
      curvature: () => curvature,
      addSums() {},
    };
    LOSS_PASSES[pass].add(block, { ...family, bind: () => likelihood }, request as never, sums);
  },
};

/**
 * What `exposureCountsPass` sums for a column. Over the rows where it is not 0: their weights, and their weighted
 * outcomes. Then the sets in which it varies, and the rows where it differs from the outcome, and from 1 less that.
 */
export const EXPOSURE_COUNTS = ['exposed', 'outcomes', 'varyingSets', 'unlike', 'unlikeOpposite'] as const;

function outcomesOf(block: OpenBlock, { conditional, outcome }: Family): Float64Array {
  if (!conditional || outcome !== 'binary') return block.role(Slot.outcome);
  const { arena, sets } = block;
  const [starts, cases] = [arena.intsAt(block.setStarts, sets), arena.intsAt(block.setCases, sets)];
  const outcomes = block.stack.zeros(block.stride);
  for (let set = 0; set < sets; set++) outcomes.fill(1, starts[set], starts[set] + cases[set]);
  return outcomes;
}

/** `EXPOSURE_COUNTS` for each column, which must have no centre. With `model`, only rows where its Xβ is not 0 count. */
export const exposureCountsPass: Pass<{ targets: ColumnList; model?: Points }> = {
  size: ({ targets }) => EXPOSURE_COUNTS.length * targets.columns.length,

  add(block, family, { targets, model }, sums) {
    const { stack, stride, rows, arena } = block;
    const weights = new SampleWeights(block).of(null);
    const outcomes = outcomesOf(block, family);
    const units = unitsOfRows(block, family);
    const x = stack.zeros(stride);
    const eta = model && stack.zeros(stride);
    if (eta) predict({ ...allRows(block, model, true), offset: undefined }, model, 1, 0, 1, eta.byteOffset);
    const addColumn = (at: number): void => {
      for (let row = 0, counted = -1; row < rows; row++) {
        if (weights[row] === 0 || eta?.[row] === 0) continue;
        if (x[row] !== 0) {
          sums[at] += weights[row];
          sums[at + 1] += weights[row] * outcomes[row];
        }
        if (row > 0 && units[row] === units[row - 1] && x[row] !== x[row - 1] && counted !== units[row]) {
          counted = units[row];
          sums[at + 2] += weights[row];
        }
        if (x[row] !== outcomes[row]) sums[at + 3]++;
        if (x[row] !== 1 - outcomes[row]) sums[at + 4]++;
      }
    };
    block.panels(
      targets,
      true,
    )((table, first, count) => {
      for (let k = 0; k < count; k++) {
        arena.kernels.expandColumn(table, k, stride, x.byteOffset);
        addColumn(EXPOSURE_COUNTS.length * (first + k));
      }
    });
  },
};
