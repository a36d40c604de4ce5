import type { Family, OutcomeLaw } from '../families/family.js';
import type { Address } from '../kernels/kernels.js';
import {
  BERNOULLI,
  BY_ADJUSTER,
  DESCRIPTION,
  INFORMATION,
  LOSS,
  NORMAL,
  POISSON,
  SCORE,
  SET_CASES,
  SET_COUNTS,
} from '../kernels/scan-layout.js';
import { Slot } from '../store/manifest.js';
import type { ColumnList, OpenBlock, Panels } from '../store/open-block.js';
import { allRows, likelihoodOf, type Pass, type Points, predict } from './block-work.js';
import { SampleWeights } from './samples.js';

// Each of these evaluates many models at once: the adjusters, and one feature. kernels/scan-layout.ts lays out the records.

const LAWS: Record<OutcomeLaw, number> = {
  setCases: SET_CASES,
  setCounts: SET_COUNTS,
  binary: BERNOULLI,
  counts: POISSON,
  normal: NORMAL,
};

/** Adjusters beyond this many bytes of dense values take another turn. */
const ADJUSTER_BYTES = 3_000_000;

export interface JointRequest {
  /** The adjusters. */
  model: Points;
  /** One for each record. A column may be repeated. */
  targets: ColumnList;
  betas: Float64Array;
}

export interface HeldRequest extends JointRequest {
  /** Taken off the outcome. */
  outcomeCentre: number;
  /** Each target's least and greatest value, less its centre. With them, a record ends in the column's description. */
  ranges?: Float64Array;
}

export const heldWidth = (adjusters: number): number => BY_ADJUSTER + 2 * adjusters;

export const jointWidth = (adjusters: number): number => heldWidth(adjusters) + adjusters ** 2;

const widthOf = ({ model, ranges }: HeldRequest): number =>
  heldWidth(model.columns.length) + (ranges ? DESCRIPTION : 0);

function expandColumns(block: OpenBlock, panels: Panels, from: number, to: number, out: Address): void {
  panels(
    (table, first, count) => {
      for (let k = 0; k < count; k++)
        block.arena.kernels.expandColumn(table, k, block.stride, out + 8 * (first + k - from) * block.stride);
    },
    from,
    to,
  );
}

/** Gives the kernels the block's residuals at the null model, and returns the adjusters. */
function openNullModel(block: OpenBlock, family: Family, { model, outcomeCentre }: HeldRequest): Panels {
  const { stack, stride, rows, sets, arena } = block;
  const law = LAWS[family.outcomeLaw as OutcomeLaw];
  const weights = new SampleWeights(block).of(null);
  const adjusters = allRows(block, model, true);
  const [eta, residual] = [stack.zeros(stride).byteOffset, stack.zeros(stride).byteOffset];
  predict(adjusters, model, 1, 0, 1, eta);
  likelihoodOf(block, family, outcomeCentre).evaluate(weights, eta, residual);
  const outcome = law === SET_CASES ? 0 : block.role(Slot.outcome).byteOffset;
  const [starts, cases] = family.conditional ? [block.setStarts, block.setCases] : [0, 0];
  const spare = stack.take(8 * (17 * stride + 400));
  arena.kernels.openNullModel(law, rows, sets, starts, cases, outcome, weights.byteOffset, eta, residual, spare);
  return adjusters.panels;
}

/** The adjusters are held at the model's one point, so a sparse feature costs only its entries. Loss and scores are changes from there. */
export const scanHeldPass: Pass<HeldRequest> = {
  size: (request) => widthOf(request) * request.targets.columns.length,

  add(block, family, request, sums) {
    const { stack, stride } = block;
    const { kernels } = block.arena;
    const { betas, ranges } = request;
    const [width, adjusters] = [widthOf(request), request.model.columns.length];
    const adjusterPanels = openNullModel(block, family, request);
    const targets = block.panels(request.targets, false);
    const atOnce = Math.max(1, Math.min(adjusters, Math.floor(ADJUSTER_BYTES / (8 * stride))));
    const values = stack.take(3 * 8 * atOnce * stride);
    for (let from = 0; from === 0 || from < adjusters; from += atOnce) {
      const to = Math.min(adjusters, from + atOnce);
      expandColumns(block, adjusterPanels, from, to, values);
      kernels.useAdjusters(values, from, to - from, stride);
      targets((table, first, count) => {
        const out = sums.byteOffset + 8 * first * width;
        kernels.singleFeatureSums(table, count, betas.byteOffset + 8 * first, out, width);
        if (ranges && from === 0)
          kernels.describeFeatures(table, count, ranges.byteOffset + 16 * first, out + 8 * heldWidth(adjusters), width);
      });
    }
  },
};

/** The model has a point for each target, so each costs all the rows. A record ends in the adjusters' information, above the diagonal. */
export const scanJointPass: Pass<JointRequest> = {
  size: ({ model, targets }) => jointWidth(model.columns.length) * targets.columns.length,

  add(block, family, { model, targets, betas }, sums) {
    const { stack, stride, rows } = block;
    const { kernels } = block.arena;
    const size = model.columns.length;
    const likelihood = likelihoodOf(block, family);
    const weights = new SampleWeights(block).of(null);
    const adjusters = allRows(block, model, true);
    const [x, eta] = [stack.zeros(stride).byteOffset, stack.zeros(stride).byteOffset];
    const residual = stack.zeros(2 * stride).byteOffset;
    const product = residual + 8 * stride;
    const addRecord = (target: number): void => {
      const at = target * jointWidth(size);
      const out = sums.byteOffset + 8 * at;
      predict(adjusters, model, 1, target, 1, eta);
      kernels.addScaled(eta, x, betas[target], rows);
      sums[at + LOSS] += likelihood.evaluate(weights, eta, residual);
      const curvature = likelihood.curvature(weights, eta, true);
      curvature.times(x, 0, product);
      sums[at + SCORE] += kernels.dot(x, residual, rows);
      sums[at + INFORMATION] += kernels.dot(x, product, rows);
      adjusters.panels((table, first, count) =>
        kernels.crossProducts(table, count, residual, 2, stride, out + 8 * (BY_ADJUSTER + 2 * first), 2),
      );
      for (let row = 0; row < size; row++) {
        const rowStart = out + 8 * (heldWidth(size) + row * size);
        expandColumns(block, adjusters.panels, row, row + 1, x);
        curvature.times(x, 0, product);
        adjusters.panels(
          (table, first, count) => kernels.crossProducts(table, count, product, 1, stride, rowStart + 8 * first, 1),
          row,
        );
      }
    };
    const features = block.panels(targets, false);
    features((table, first, count) => {
      for (let k = 0; k < count; k++) {
        kernels.expandColumn(table, k, stride, x);
        addRecord(first + k);
      }
    });
  },
};
