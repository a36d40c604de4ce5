/** Decoders load whole words, so they may look this far past the bytes that they use. */
const SLACK_BYTES = 16;

/** A buffer that grows as needed and is used again. Each call gives up what the last one held. */
export class Scratch {
  private buffer = new ArrayBuffer(0);

  bytes(length: number): Uint8Array {
    return new Uint8Array(this.reserve(length), 0, length);
  }

  int32s(length: number): Int32Array {
    return new Int32Array(this.reserve(4 * length), 0, length);
  }

  float32s(length: number): Float32Array {
    return new Float32Array(this.reserve(4 * length), 0, length);
  }

  int64s(length: number): BigInt64Array {
    return new BigInt64Array(this.reserve(8 * length), 0, length);
  }

  float64s(length: number): Float64Array {
    return new Float64Array(this.reserve(8 * length), 0, length);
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

export function bytesOf(array: ArrayBufferView): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}
