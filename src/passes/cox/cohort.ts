import { InputError } from '../../errors.js';
import { cohortBytes, cohortWidth, refuseLargeCohort } from '../../families/cox/cohort-size.js';
import { tieNearTimes } from '../../families/cox/near-ties.js';
import { PartialLikelihood } from '../../families/cox/partial-likelihood.js';
import { buildTimeline, type SurvivalRows, type Timeline } from '../../families/cox/timeline.js';
import { Stack } from '../../kernels/allocators.js';
import { padded } from '../../kernels/arena.js';
import { allocatorOn, type ScratchAllocator } from '../../kernels/scratch-allocator.js';
import type { BlockStore } from '../../store/block-store.js';
import { Slot, type StoreIndex } from '../../store/manifest.js';
import type { OpenBlock } from '../../store/open-block.js';

/** What Cox keeps in memory for the rows of a store, which must hold whole strata. */
export interface Cohort {
  likelihood: PartialLikelihood;
  /** The model has strata or entry times, whether or not these rows differ in them. */
  structured: boolean;
  /** How many points (vectors of coefficients) can be worked on at once. */
  width: number;
  /** 2 × width + 2 work vectors in the kernels' memory, one number a row. Any pass may overwrite them. */
  vectors: Float64Array[];
  /** The stored key of each stratum, decoded as Latin-1, by its code in the timeline. */
  keys: string[];
}

function readStrata(block: OpenBlock, codes: Map<string, number>, strata: Int32Array): void {
  const starts = block.arena.intsAt(block.slot(Slot.keyStarts), block.rows + 1);
  const bytes = Buffer.from(block.arena.buffer, block.slot(Slot.keys), starts[block.rows]);
  for (let row = 0; row < block.rows; row++) {
    const key = bytes.toString('latin1', starts[row], starts[row + 1]);
    strata[row] = codes.get(key) ?? codes.size;
    if (strata[row] === codes.size) codes.set(key, strata[row]);
  }
}

function readRows(
  store: BlockStore,
  rows: number,
  allocator: ScratchAllocator,
  codes: Map<string, number>,
): SurvivalRows {
  const { roles, exactTimes } = store.index.layout;
  const [stop, event] = [allocator.doubles(rows), allocator.bytes(rows)];
  const start = roles.start === undefined ? undefined : allocator.doubles(rows);
  const stratum = roles.set.length === 0 ? undefined : allocator.ints(rows);
  store.firstRows.forEach((first, number) => {
    const block = store.open(number);
    stop.set(block.role(Slot.time), first);
    event.set(block.role(Slot.outcome), first);
    start?.set(block.role(Slot.start), first);
    if (stratum) readStrata(block, codes, stratum.subarray(first));
  });
  const read = { stop, start, event, stratum };
  if (!exactTimes) tieNearTimes(read, Math.max(1, codes.size), allocator);
  return read;
}

function copyTimeline(timeline: Timeline, allocator: ScratchAllocator): Timeline {
  const copy = <Values extends Float64Array | Int32Array | Uint8Array>(
    values: Values,
    make: (length: number) => Values,
  ): Values => {
    const copied = make(values.length);
    copied.set(values);
    return copied;
  };
  return {
    strata: copy(timeline.strata, allocator.ints),
    times: copy(timeline.times, allocator.doubles),
    stratumOfTime: copy(timeline.stratumOfTime, allocator.ints),
    first: copy(timeline.first, allocator.ints),
    last: copy(timeline.last, allocator.ints),
    event: copy(timeline.event, allocator.bytes),
    eventRows: copy(timeline.eventRows, allocator.ints),
  };
}

function readCohort(store: BlockStore): Cohort {
  const { arena, space, plan } = store.workspace;
  const { blocks, layout } = store.index;
  const rows = blocks.reduce((sum, block) => sum + block.rows, 0);
  refuseLargeCohort(rows, plan);
  const bytes = cohortBytes(rows, plan);
  const start = space.takeLow(bytes);
  if (start === 0) {
    throw new InputError("The memory budget has no room left for Cox's risk sets. Raise --memory.");
  }
  const stack = new Stack(arena, { start, end: start + bytes });
  const allocator = allocatorOn(arena, stack);
  const codes = new Map<string, number>();
  const built = buildTimeline(readRows(store, rows, allocator, codes));
  stack.clear();
  const timeline = copyTimeline(built, allocator);
  const width = cohortWidth(rows, plan);
  const vectors = Array.from({ length: 2 * width + 2 }, () => arena.doublesAt(stack.take(8 * padded(rows)), rows));
  const scratch = new Stack(arena, { start: stack.top, end: start + bytes });
  return {
    likelihood: new PartialLikelihood(arena, scratch, timeline, layout.family.ties ?? 'breslow'),
    structured: layout.roles.set.length > 0 || layout.roles.start !== undefined,
    width,
    vectors,
    keys: [...codes.keys()],
  };
}

const cohorts = new WeakMap<StoreIndex, Cohort>();

/** Call it before any pass, since passes fill the arena with columns. A store's cohort is made once. */
export function cohortOf(store: BlockStore): Cohort {
  const cohort = cohorts.get(store.index) ?? readCohort(store);
  cohorts.set(store.index, cohort);
  return cohort;
}
