import { type Address, type Kernels, kernelModule } from './kernels.js';

const PAGE_BYTES = 65_536;

/** Addresses below this hold the kernels' own constants. */
export const FIRST_FREE_ADDRESS = PAGE_BYTES;

export const alignUp = (bytes: number, unit: number): number => Math.ceil(bytes / unit) * unit;

/** The length of a dense vector that holds this many rows. */
export const padded = (rows: number): number => (rows + 3) & ~3;

/** One buffer seen as each type. */
export class Views {
  readonly bytes: Uint8Array;
  readonly shorts: Uint16Array;
  readonly ints: Int32Array;
  readonly words: Uint32Array;
  readonly floats: Float32Array;
  readonly doubles: Float64Array;

  constructor(readonly buffer: ArrayBufferLike) {
    this.bytes = new Uint8Array(buffer);
    this.shorts = new Uint16Array(buffer);
    this.ints = new Int32Array(buffer);
    this.words = new Uint32Array(buffer);
    this.floats = new Float32Array(buffer);
    this.doubles = new Float64Array(buffer);
  }

  doublesAt(address: Address, length: number): Float64Array {
    return new Float64Array(this.buffer, address, length);
  }

  intsAt(address: Address, length: number): Int32Array {
    return new Int32Array(this.buffer, address, length);
  }

  bytesAt(address: Address, length: number): Uint8Array {
    return new Uint8Array(this.buffer, address, length);
  }
}

/**
 * The memory that all threads share, with this thread's kernels. A page counts as resident only once it is touched.
 * Nothing in it is collected as garbage, which is what keeps the peak within a budget.
 */
export class Arena extends Views {
  readonly kernels: Kernels;

  constructor(
    readonly memory: WebAssembly.Memory,
    readonly module: WebAssembly.Module = kernelModule(),
  ) {
    super(memory.buffer);
    this.kernels = new WebAssembly.Instance(module, { env: { memory } }).exports as unknown as Kernels;
  }
}

export function newArena(bytes: number, module?: WebAssembly.Module): Arena {
  const pages = Math.ceil(bytes / PAGE_BYTES);
  return new Arena(new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true }), module);
}

/** The garbage collector is slow to free shared memory, so one job hands its arena to the next. */
let idle: WeakRef<Arena> | undefined;

/** Its content is arbitrary. */
export function takeArena(bytes: number): Arena {
  const spare = idle?.deref();
  idle = undefined;
  return spare?.buffer.byteLength === alignUp(bytes, PAGE_BYTES) ? spare : newArena(bytes);
}

/** Call once no thread uses the arena. */
export function returnArena(arena: Arena): void {
  idle = new WeakRef(arena);
}
