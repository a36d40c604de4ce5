import type { Family } from '../../families/family.js';
import type { Arena } from '../../kernels/arena.js';
import type { Address } from '../../kernels/kernels.js';
import type { BlockSpan, BlockStore } from '../../store/block-store.js';
import { type PassName, passNamed } from '../executor.js';

// A lane is a fixed range of blocks, summed in order by whichever thread claims it. Lanes join the total in order too,
// so no bit of the total depends on the number of threads or on their timing.

export const MAX_LANES = 1024;

/** Indices of the shared 32-bit words through which threads coordinate, each on its own cache line. */
export const Control = {
  /** The number of the pass that threads may join, or 0. */
  open: 0,
  /** Threads that have joined. */
  joined: 16,
  /** The first lane that no thread has claimed. */
  nextLane: 32,
  /** Lanes that are in the total. */
  added: 48,
  /** A lock, held while lanes are added to the total. */
  adding: 64,
  /** Counts the main thread's broadcasts. A change sends threads back to their event loops to read the new one. */
  epoch: 80,
  /** Where the pass's description is, and its length. */
  description: 96,
  /** For each thread, whether it is waiting for passes. */
  serving: 112,
  /** For each lane, whether it is finished. */
  finished: 256,
} as const;

export interface LanePass {
  name: PassName;
  request: unknown;
  size: number;
  total: Address;
  /** Lane k is summed in slot k mod their number. */
  slots: Address[];
  /** Where the pass is not over the whole store. */
  span?: BlockSpan;
}

export const laneCount = (blocks: number): number => Math.min(blocks, MAX_LANES, Math.max(48, Math.ceil(blocks / 16)));

function addFinishedLanes(control: Int32Array, arena: Arena, pass: LanePass, lanes: number): void {
  const ready = (): boolean => {
    const next = Atomics.load(control, Control.added);
    return next < lanes && Atomics.load(control, Control.finished + next) === 1;
  };
  while (ready() && Atomics.compareExchange(control, Control.adding, 0, 1) === 0) {
    while (ready()) {
      arena.kernels.addScaled(pass.total, pass.slots[control[Control.added] % pass.slots.length], 1, pass.size);
      Atomics.add(control, Control.added, 1);
    }
    Atomics.store(control, Control.adding, 0);
    Atomics.notify(control, Control.added);
  }
}

/**
 * Claims the next lane and sums its blocks. `blocked` means that every slot is in use, and `none` that no lane is
 * left.
 */
export function runLane(
  control: Int32Array,
  whole: BlockStore,
  family: Family,
  pass: LanePass,
): 'done' | 'blocked' | 'none' {
  const store = pass.span ? whole.part(pass.span) : whole;
  const { arena } = store.workspace;
  const blocks = store.index.blocks.length;
  const lanes = laneCount(blocks);
  let lane: number;
  do {
    lane = Atomics.load(control, Control.nextLane);
    if (lane >= lanes) return 'none';
    if (lane >= Atomics.load(control, Control.added) + pass.slots.length) return 'blocked';
  } while (Atomics.compareExchange(control, Control.nextLane, lane, lane + 1) !== lane);

  const sums = arena.doublesAt(pass.slots[lane % pass.slots.length], pass.size);
  arena.kernels.fill(sums.byteOffset, 0, pass.size);
  const end = Math.floor(((lane + 1) * blocks) / lanes);
  for (let block = Math.floor((lane * blocks) / lanes); block < end; block++) {
    passNamed(pass.name).add(store.open(block), family, pass.request, sums);
  }
  Atomics.store(control, Control.finished + lane, 1);
  addFinishedLanes(control, arena, pass, lanes);
  return 'done';
}

/** Waking a sleeping thread takes as long as a small pass, so spin for a while first. */
const SPINS = 100_000;

/** Kept apart from the wait, whose rare use would make V8 throw the loop's compiled code away each time. */
function spinUntilChanged(control: Int32Array, word: number, seen: number): boolean {
  let spin = 0;
  while (spin < SPINS && Atomics.load(control, word) === seen) spin++;
  return spin < SPINS;
}

/** Returns once the word has changed, or after the time. */
export function waitForChange(control: Int32Array, word: number, seen: number, milliseconds: number): void {
  if (!spinUntilChanged(control, word, seen)) Atomics.wait(control, word, seen, milliseconds);
}
