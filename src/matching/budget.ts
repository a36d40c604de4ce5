import { InputError } from '../errors.js';
import { MB } from '../system/byte-size.js';
import { MIN_MEMORY } from '../workspace/memory-plan.js';

/** Node itself, a reader, the writers, buffers of fixed size, and garbage. */
const BASE_BYTES = 180 * MB;
/** Of what a budget has beyond the least, this much more is left for garbage. */
const GARBAGE_SHARE = 0.1;

/** Counts the arrays that grow with the input against `--memory`. None is given back, as only the collector frees one. */
export class Budget {
  private taken: number;

  constructor(private readonly bytes: number) {
    if (bytes < MIN_MEMORY) throw new InputError(`--memory must be at least ${MIN_MEMORY / MB}MB.`);
    this.taken = BASE_BYTES + GARBAGE_SHARE * (bytes - MIN_MEMORY);
  }

  /** Whether there is too little room for the garbage that V8 leaves by its own rule. */
  get isTight(): boolean {
    return this.bytes < 3 * MIN_MEMORY;
  }

  get left(): number {
    return this.bytes - this.taken;
  }

  /** `what` is the subject of a sentence, and `advice` is another way out than more memory. */
  require(bytes: number, what: string, advice: string): void {
    if (bytes <= this.left) return;
    const needed = Math.ceil((this.taken + bytes) / MB);
    throw new InputError(`${what} need at least ${needed}MB. Raise --memory, or ${advice}.`);
  }

  take(bytes: number, what: string, advice: string): void {
    this.require(bytes, what, advice);
    this.taken += bytes;
  }
}

/** Zeros that other threads can read without a copy. */
export const sharedInts = (length: number): Int32Array => new Int32Array(new SharedArrayBuffer(4 * length));
