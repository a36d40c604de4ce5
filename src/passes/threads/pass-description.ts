import type { Heap } from '../../kernels/allocators.js';
import type { Arena } from '../../kernels/arena.js';
import type { LanePass } from './lanes.js';

// A pass reaches other threads as JSON in shared memory, with its arrays named by address. That is quicker than a message.

/** Copies a request, with its typed arrays moved to the shared heap. The caller releases what is added to `taken`. */
export function placeArrays(value: unknown, heap: Heap, taken: Float64Array[]): unknown {
  if (value instanceof Float64Array || value instanceof Int32Array) {
    const buffer = heap.zeros(Math.ceil(value.byteLength / 8));
    taken.push(buffer);
    const copy = value instanceof Float64Array ? buffer : heap.arena.intsAt(buffer.byteOffset, value.length);
    copy.set(value);
    return copy;
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, placeArrays(member, heap, taken)]));
}

export function describePass(pass: LanePass): Uint8Array {
  const byAddress = (_key: string, value: unknown): unknown =>
    value instanceof Float64Array || value instanceof Int32Array
      ? { $array: [value.BYTES_PER_ELEMENT, value.byteOffset, value.length] }
      : value;
  return Buffer.from(JSON.stringify(pass, byAddress));
}

export function readPass(arena: Arena, address: number, length: number): LanePass {
  return JSON.parse(Buffer.from(arena.buffer, address, length).toString(), (_key, value) => {
    if (!value?.$array) return value;
    const [width, start, count] = value.$array;
    return width === 8 ? arena.doublesAt(start, count) : arena.intsAt(start, count);
  });
}
