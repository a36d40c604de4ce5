/** Up to this many bytes a loop beats a call into the runtime. */
export const SHORT_BYTES = 64;

/** Copies 8 bytes at a time, and so may run up to 7 past both ends. The source may start 4 or more bytes behind. */
export function copyShort(from: DataView, at: number, to: DataView, written: number, length: number): void {
  let k = 0;
  do {
    to.setInt32(written + k, from.getInt32(at + k, true), true);
    to.setInt32(written + k + 4, from.getInt32(at + k + 4, true), true);
    k += 8;
  } while (k < length);
}

/** Repeats the output from `distance` bytes back. The two stretches may overlap. */
export function repeatBytes(output: Uint8Array, distance: number, written: number, length: number): void {
  const start = written - distance;
  if (length <= SHORT_BYTES / 2) for (let k = 0; k < length; k++) output[written + k] = output[start + k];
  else if (distance === 1) output.fill(output[start], written, written + length);
  else {
    // Each copy doubles the stretch that repeats.
    for (let done = 0; done < length; done += distance + done) {
      output.copyWithin(written + done, start, start + Math.min(distance + done, length - done));
    }
  }
}
