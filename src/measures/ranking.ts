import type { Heap } from '../kernels/allocators.js';
import { type Points, somePoints } from '../passes/block-work.js';
import type { Sample } from '../passes/samples.js';
import { firstAbove } from '../system/binary-search.js';
import { bytesOf } from '../system/bytes-of.js';
import type { StoreFiles } from '../workspace/workspace.js';
import { predictedBlocks, type RowAccess } from './predicted-rows.js';

// Rows by falling η, exactly and in bounded memory: what does not fit is sorted in runs on disk, and merged.

/** Triples of a distinct η and the weights of its cases and of its controls, by falling η. */
export type Ranks = Float64Array;

export interface RankOptions {
  model: Points;
  sample: Sample;
  /** How many rows the sample has. */
  rows: number;
  /** Receives the ranks of each point (one vector of coefficients) in order, some at a time. */
  visit(point: number, ranks: Ranks): void | Promise<void>;
}

const FILE = 'ranks';
/** Beside its η, a row has two weights, a place to be sorted in, and a triple. */
const ROW_DOUBLES = 6;
const MAX_POINTS = 32;
const MERGED_RANKS = 8192;

/** Sorts the rows of one point. `spare` holds four numbers a row. */
function rank(eta: Float64Array, cases: Float64Array, controls: Float64Array, spare: Float64Array): Ranks {
  const sorted = spare.subarray(0, eta.length);
  sorted.set(eta);
  sorted.sort();
  let distinct = 0;
  for (let k = 0; k < sorted.length; k++)
    if (k === 0 || sorted[k] !== sorted[distinct - 1]) sorted[distinct++] = sorted[k];
  const ranks = spare.subarray(eta.length, eta.length + 3 * distinct).fill(0);
  for (let row = 0; row < eta.length; row++) {
    const at = 3 * (distinct - firstAbove(sorted, eta[row], 0, distinct));
    ranks[at] = eta[row];
    ranks[at + 1] += cases[row];
    ranks[at + 2] += controls[row];
  }
  return ranks;
}

/** Reads doubles `next` … `end` − 1 of the file through a window. */
class RunCursor {
  at = 0;
  private filled = 0;

  constructor(
    private readonly files: StoreFiles,
    readonly window: Float64Array,
    private next: number,
    private readonly end: number,
  ) {}

  /** Moves to the next triple, if there is one. */
  advance(): boolean {
    this.at += 3;
    if (this.at < this.filled) return true;
    this.at = 0;
    this.filled = Math.min(this.window.length, this.end - this.next);
    this.files.read(FILE, bytesOf(this.window.subarray(0, this.filled)), 8 * this.next);
    this.next += this.filled;
    return this.filled > 0;
  }
}

/** Run k is doubles bounds[k] … bounds[k + 1] − 1 of the file. */
function* mergeRuns(files: StoreFiles, bounds: readonly number[], buffer: Float64Array): Iterable<Ranks> {
  const share = 3 * Math.floor(buffer.length / (3 * bounds.length));
  // By rising η, so the next triple is the last cursor's.
  const cursors: RunCursor[] = [];
  const enter = (cursor: RunCursor): void => {
    if (!cursor.advance()) return;
    let place = cursors.length;
    for (; place > 0 && cursors[place - 1].window[cursors[place - 1].at] > cursor.window[cursor.at]; place--)
      cursors[place] = cursors[place - 1];
    cursors[place] = cursor;
  };
  for (let k = 1; k < bounds.length; k++)
    enter(new RunCursor(files, buffer.subarray((k - 1) * share, k * share), bounds[k - 1], bounds[k]));
  const merged = new Float64Array(3 * MERGED_RANKS);
  let length = 0;
  for (let cursor = cursors.pop(); cursor; cursor = cursors.pop()) {
    const { window, at } = cursor;
    if (length === 0 || merged[length - 3] !== window[at]) {
      if (length === merged.length) {
        yield merged;
        length = 0;
      }
      merged[length++] = window[at];
      merged[length++] = 0;
      merged[length++] = 0;
    }
    merged[length - 2] += window[at + 1];
    merged[length - 1] += window[at + 2];
    enter(cursor);
  }
  yield merged.subarray(0, length);
}

/** Ranks the rows at each point of `model`. It may have several only where all the rows fit in `buffer`. */
async function rankSome(access: RowAccess, { model, sample, visit }: RankOptions, buffer: Float64Array): Promise<void> {
  const { files } = access.store.workspace;
  const capacity = Math.floor(buffer.length / (model.points + ROW_DOUBLES));
  const part = (k: number): Float64Array => buffer.subarray(k * capacity);
  const [cases, controls, spare] = [0, 1, 2].map((k) => part(model.points + k));
  const bounds = [0];
  let held = 0;
  const ranksOf = (point: number): Ranks => rank(part(point).subarray(0, held), cases, controls, spare);
  const spill = (): void => {
    const [ranks, start] = [ranksOf(0), bounds[bounds.length - 1]];
    if (bounds.length === 1) files.create(FILE);
    files.write(FILE, bytesOf(ranks), 8 * start);
    bounds.push(start + ranks.length);
    held = 0;
  };
  for await (const { rows, etas } of predictedBlocks(access, model, sample)) {
    const outcome = rows.outcome();
    for (let row = 0; row < rows.rows; row++) {
      if (rows.weights[row] === 0) continue;
      if (held === capacity) spill();
      for (let point = 0; point < etas.length; point++) buffer[point * capacity + held] = etas[point][row];
      cases[held] = rows.weights[row] * outcome[row];
      controls[held++] = rows.weights[row] * (1 - outcome[row]);
    }
  }
  if (bounds.length === 1) {
    for (let point = 0; point < model.points; point++) await visit(point, ranksOf(point));
    return;
  }
  spill();
  for (const ranks of mergeRuns(files, bounds, buffer)) {
    await visit(0, ranks);
    await access.yieldTurn();
  }
}

const defaultDoubles = (heap: Heap): number => Math.floor(heap.size / 3 / 8);

/** Ranks a sample's rows at each point of a model, in a working space of `doubles` numbers. */
export async function rankRows(
  access: RowAccess,
  options: RankOptions,
  doubles: number = defaultDoubles(access.heap),
): Promise<void> {
  const { model, rows } = options;
  const atOnce = Math.max(1, Math.min(MAX_POINTS, model.points, Math.floor(doubles / rows) - ROW_DOUBLES));
  const buffer = access.heap.zeros(Math.min(doubles, rows * (atOnce + ROW_DOUBLES)));
  try {
    for (let first = 0; first < model.points; first += atOnce) {
      const some = somePoints(model, 1, first, Math.min(atOnce, model.points - first));
      await rankSome(
        access,
        { ...options, model: some, visit: (point, ranks) => options.visit(first + point, ranks) },
        buffer,
      );
    }
  } finally {
    access.heap.release(buffer);
  }
}

/** The running totals of a ROC curve, and the area under it. */
export class RocTotals {
  cases = 0;
  controls = 0;
  private area = 0;

  addRanks(ranks: Ranks): void {
    for (let at = 0; at < ranks.length; at += 3) {
      this.area += ranks[at + 2] * (this.cases + ranks[at + 1] / 2);
      this.cases += ranks[at + 1];
      this.controls += ranks[at + 2];
    }
  }

  /** NaN without both cases and controls. */
  get auc(): number {
    return this.area / (this.cases * this.controls);
  }
}
