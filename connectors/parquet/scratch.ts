/** Decoders load whole words, so they may look this far past the bytes that they use. */
const SLACK_BYTES = 16;

type ViewType<View> = new (buffer: ArrayBuffer, offset: number, length: number) => View;

/** A buffer that grows as needed and is used again. Each call gives up what the last one held. */
export class Scratch {
  private buffer = new ArrayBuffer(0);
  private last: unknown;
  private lastType: unknown;
  private lastLength = 0;

  bytes(length: number): Uint8Array {
    return this.view(Uint8Array, 1, length);
  }

  int32s(length: number): Int32Array {
    return this.view(Int32Array, 4, length);
  }

  float32s(length: number): Float32Array {
    return this.view(Float32Array, 4, length);
  }

  int64s(length: number): BigInt64Array {
    return this.view(BigInt64Array, 8, length);
  }

  float64s(length: number): Float64Array {
    return this.view(Float64Array, 8, length);
  }

  /** Column after column asks for the same view, which costs more to make than a short page does to copy. */
  private view<View>(type: ViewType<View>, width: number, length: number): View {
    if (type !== this.lastType || length !== this.lastLength) {
      this.last = new type(this.reserve(width * length), 0, length);
      this.lastType = type;
      this.lastLength = length;
    }
    return this.last as View;
  }

  private reserve(bytes: number): ArrayBuffer {
    if (bytes + SLACK_BYTES > this.buffer.byteLength)
      this.buffer = new ArrayBuffer(Math.ceil(1.25 * bytes) + SLACK_BYTES);
    return this.buffer;
  }
}

/** A view that starts at `bytes` and runs on into the slack of its Scratch. */
export function wordView(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset);
}
