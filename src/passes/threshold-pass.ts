import type { Address } from '../kernels/kernels.js';
import { allRows, type Pass, type Points, pointsAtOnce, predict } from './block-work.js';

export interface ThresholdRequest {
  /** On the original scale, with no centres, so that η has the bits that scoring gives it. */
  model: Points;
  totalSets: number;
  /** Where the thresholds go, point by point and then set by set: an address in the arena, or a file of the store. */
  target: Address | string;
}

/** Writes each set's threshold at each point. It has no sums. */
export const thresholdPass: Pass<ThresholdRequest> = {
  size: () => 0,

  add(block, family, { model, totalSets, target }) {
    const { stack, stride, arena, sets, setStarts, setCases } = block;
    const rows = allRows(block, model, true);
    const atOnce = pointsAtOnce(stride, family, model.points);
    const eta = stack.take(8 * atOnce * stride);
    const staged = stack.take(8 * sets);
    for (let first = 0; first < model.points; first += atOnce) {
      const count = Math.min(atOnce, model.points - first);
      predict(rows, model, 1, first, count, eta);
      for (let point = 0; point < count; point++) {
        const position = 8 * ((first + point) * totalSets + block.store.firstUnits[block.number]);
        const out = typeof target === 'string' ? staged : target + position;
        arena.kernels.setThresholds(eta + 8 * point * stride, setStarts, setCases, sets, out);
        if (typeof target === 'string')
          block.store.workspace.files.write(target, arena.bytesAt(staged, 8 * sets), position);
      }
    }
  },
};
