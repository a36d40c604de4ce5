import { Damage, Unsupported } from '../fault.js';
import { CODEC } from '../format.js';
import { decodeSnappy } from './snappy.js';

/** True where `input` is valid and has filled `output` exactly. */
type Decoder = (input: Uint8Array, output: Uint8Array) => boolean;

/** For libraries that return a buffer of their own, and throw at bad input. */
function copying(decode: (input: Uint8Array, length: number) => Uint8Array): Decoder {
  return (input, output) => {
    try {
      const decoded = decode(input, output.length);
      output.set(decoded);
      return decoded.length === output.length;
    } catch {
      return false;
    }
  };
}

async function loadDecoder(codec: number): Promise<Decoder> {
  if (codec === CODEC.lz4Raw) return (await import('./lz4.js')).decodeLz4Block;
  if (codec === CODEC.lz4) return (await import('./lz4.js')).decodeLegacyLz4;
  if (codec === CODEC.gzip || codec === CODEC.brotli) {
    const zlib = await import('node:zlib');
    const decode = codec === CODEC.gzip ? zlib.unzipSync : zlib.brotliDecompressSync;
    return copying((input, length) => decode(input, { maxOutputLength: length, chunkSize: length + 64 }));
  }
  if (codec !== CODEC.zstd) throw new Unsupported(`uses ${codec === CODEC.lzo ? 'LZO' : 'an unknown'} compression`);
  const decoder = new (await import('zstddec')).ZSTDDecoder();
  await decoder.init();
  return copying((input, length) => decoder.decode(input, length));
}

const decoders = new Map<number, Decoder>([[CODEC.snappy, decodeSnappy]]);

export const hasCodec = (codec: number): boolean => decoders.has(codec);

export async function loadCodec(codec: number): Promise<void> {
  decoders.set(codec, await loadDecoder(codec));
}

/** Fills `output`, with a codec that has been loaded. Both buffers are in a Scratch. */
export function decompress(codec: number, input: Uint8Array, output: Uint8Array): void {
  if (!(decoders.get(codec) as Decoder)(input, output)) throw new Damage('a page does not decompress');
}
