import type { ZSTDDecoder } from 'zstddec';
import { appendLz4Block } from '../parquet/codecs/lz4.js';
import { Scratch } from '../parquet/scratch.js';
import { Damage, MAX_BUFFER_BYTES } from './types.js';

const [LZ4_FRAME, ZSTD] = [0, 1];
/** The most that each codec can shrink anything. */
const BEST_RATIOS = [255, 2 ** 15];
const LZ4_MAGIC = 0x184d2204;
const FLAGS = { dictionary: 1, contentChecksum: 4, contentSize: 8, blockChecksum: 16 };

function decodeLz4Frames(input: Buffer, output: Uint8Array): number {
  let [at, written] = [0, 0];
  while (at + 7 <= input.length && input.readUInt32LE(at) === LZ4_MAGIC) {
    const flags = input[at + 4];
    if (flags & FLAGS.dictionary) return Number.NaN;
    at += flags & FLAGS.contentSize ? 15 : 7;
    for (;;) {
      if (at + 4 > input.length || Number.isNaN(written)) return Number.NaN;
      const header = input.readInt32LE(at);
      at += 4;
      if (header === 0) break;
      // The top bit marks a block that is stored as it is.
      const end = at + (header & 0x7fffffff);
      if (end > input.length || (header < 0 && written + end - at > output.length)) return Number.NaN;
      written =
        header < 0
          ? written + input.copy(output, written, at, end)
          : appendLz4Block(input.subarray(at, end), output, written);
      at = flags & FLAGS.blockChecksum ? end + 4 : end;
    }
    if (flags & FLAGS.contentChecksum) at += 4;
  }
  return at === input.length ? written : Number.NaN;
}

let zstd: Promise<ZSTDDecoder> | undefined;

async function decodeZstd(input: Uint8Array, capacity: number): Promise<Uint8Array | undefined> {
  zstd ??= import('zstddec').then(async ({ ZSTDDecoder }) => {
    const decoder = new ZSTDDecoder();
    await decoder.init();
    return decoder;
  });
  const decoder = await zstd;
  try {
    const output = decoder.decode(input, capacity);
    return output.length > 0 && output.length <= capacity ? output : undefined;
  } catch {
    return undefined;
  }
}

/** Decompresses the buffers of one file, in memory that it reuses. */
export class Decompressor {
  private readonly input = new Scratch();
  private readonly output = new Scratch();

  /** `fill` puts the compressed bytes in place. The result is valid until the next call. */
  async run(codec: number, length: number, size: number, fill: (input: Buffer) => Promise<void>): Promise<Uint8Array> {
    if (codec !== LZ4_FRAME && codec !== ZSTD) throw new Damage('its compression is neither LZ4 nor ZSTD');
    const most = Math.min(length * BEST_RATIOS[codec], MAX_BUFFER_BYTES);
    if (size > most) throw new Damage('a buffer declares more bytes than it can hold');
    const input = Buffer.from(this.input.bytes(length).buffer, 0, length);
    await fill(input);
    // apache-arrow 21 declares the compressed length by mistake. The true one is then found by trial.
    const sizeKnown = size !== length;
    for (let capacity = sizeKnown ? size : 8 * length; ; capacity *= 8) {
      const output = await this.decode(codec, input, Math.min(capacity, most));
      if (output && (output.length === size || !sizeKnown)) return output;
      if (sizeKnown || capacity >= most) throw new Damage('a buffer does not decompress');
    }
  }

  private async decode(codec: number, input: Buffer, capacity: number): Promise<Uint8Array | undefined> {
    if (codec === ZSTD) return decodeZstd(input, capacity);
    const output = this.output.bytes(capacity);
    const written = decodeLz4Frames(input, output);
    return Number.isNaN(written) ? undefined : output.subarray(0, written);
  }
}
