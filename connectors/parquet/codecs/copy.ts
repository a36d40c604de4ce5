/** Below this many bytes a loop beats a call into the runtime. */
const SHORT_BYTES = 48;

/** Copies in words, and may run up to 3 bytes past both ends. */
function copyWords(from: DataView, at: number, to: DataView, written: number, length: number): void {
  for (let k = 0; k < length; k += 4) to.setInt32(written + k, from.getInt32(at + k, true), true);
}

/** The input and the output of an LZ77 decoder, both in a Scratch. The caller checks the bounds. */
export class Copier {
  private readonly from: DataView;
  private readonly to: DataView;

  constructor(
    private readonly input: Uint8Array,
    private readonly output: Uint8Array,
  ) {
    this.from = new DataView(input.buffer, input.byteOffset);
    this.to = new DataView(output.buffer, output.byteOffset);
  }

  literal(at: number, written: number, length: number): void {
    if (length < 4 * SHORT_BYTES) copyWords(this.from, at, this.to, written, length);
    else this.output.set(this.input.subarray(at, at + length), written);
  }

  /** Repeats the output from `distance` bytes back. The two may overlap. */
  match(distance: number, written: number, length: number): void {
    const { output } = this;
    const start = written - distance;
    if (length < SHORT_BYTES) {
      if (distance >= 4) copyWords(this.to, start, this.to, written, length);
      else for (let k = 0; k < length; k++) output[written + k] = output[start + k];
    } else if (distance === 1) output.fill(output[start], written, written + length);
    else {
      // Each copy doubles the stretch that repeats.
      for (let done = 0; done < length; done += distance + done) {
        output.copyWithin(written + done, start, start + Math.min(distance + done, length - done));
      }
    }
  }
}
