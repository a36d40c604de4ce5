import { inflateRawSync } from 'node:zlib';
import avro from 'avsc';
import { InputError } from '../../src/errors.js';
import { damaged, unsupported } from '../lakehouse/storage.js';

const MAGIC = 'Obj\x01';
const SYNC_BYTES = 16;
/** Writers end a block at about 64 kB, or put a whole manifest of some 8 MB in one. */
const MAX_BLOCK_BYTES = 500_000_000;

type Decompress = (block: Buffer) => Uint8Array;
type Schema = { type?: unknown; name?: string; fields?: Schema[]; 'field-id'?: number };

const HEADER = avro.Type.forSchema({ type: 'map', values: 'bytes' });
const COUNT = avro.Type.forSchema('long');
const BYTES = avro.Type.forSchema('bytes');

/** Snapshot ids and partition values take all 64 bits. */
const BIG_LONG = avro.types.LongType.__with({
  fromBuffer: (bytes: Buffer): bigint => bytes.readBigInt64LE(),
  toBuffer: (value: bigint): Buffer => Buffer.from(BigInt64Array.of(value).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value: unknown): boolean => typeof value === 'bigint',
  compare: (a: bigint, b: bigint): number => Number(a - b),
});

async function decompressorOf(codec: string, location: string): Promise<Decompress> {
  if (codec === 'null') return (block) => block;
  if (codec === 'deflate') return (block) => inflateRawSync(block, { maxOutputLength: MAX_BLOCK_BYTES });
  if (codec === 'snappy') {
    const { snappyUncompress } = await import('hyparquet');
    return (block) => {
      // Snappy's length is a varint as Avro's are, but without the zigzag. A checksum follows the block.
      const zigzag: number = COUNT.decode(block).value;
      const output = new Uint8Array(Math.min(MAX_BLOCK_BYTES, zigzag < 0 ? -2 * zigzag - 1 : 2 * zigzag));
      snappyUncompress(block.subarray(0, -4), output);
      return output;
    };
  }
  if (codec !== 'zstandard') throw unsupported(location, `the Avro codec ${codec}`);
  // Java's frames do not say how long their content is.
  const decoder = new (await import('zstddec/stream')).ZSTDDecoder();
  await decoder.init();
  return (block) => Buffer.concat([...decoder.decodeStreaming([block])]);
}

/** Each field is named `_` and its Iceberg field id, since writers differ in their names. */
function typeOf(schema: string, isKept: (id: number) => boolean): avro.Type {
  const byId = (key: string, value: unknown): unknown =>
    key === 'fields' && Array.isArray(value)
      ? (value as Schema[]).flatMap(({ type, name, 'field-id': id }) => {
          if (id === undefined) throw new Error(`the field ${name} has no id`);
          return isKept(id) ? { name: `_${id}`, type } : [];
        })
      : value;
  const typeHook = (type: unknown): avro.Type | undefined =>
    type === 'long' || (type as Schema)?.type === 'long' ? BIG_LONG : undefined;
  return avro.Type.forSchema(JSON.parse(schema, byId), { typeHook, wrapUnions: false });
}

/** Reads Avro container files, passing over the fields whose ids are in `skipped`. */
export class AvroReader {
  /** Compiling a schema costs more than reading a small manifest, and a table's manifests have few. */
  private readonly types = new Map<string, { type: avro.Type; resolver: avro.Resolver }>();
  private readonly codecs = new Map<string, Decompress>();

  constructor(private readonly skipped: readonly number[]) {}

  /** The records, a block at a time. */
  async *records<Item>(bytes: Buffer, location: string): AsyncGenerator<Item[]> {
    let at = MAGIC.length;
    const next = <Value>(type: avro.Type): Value => {
      const { value, offset } = type.decode(bytes, at);
      if (offset < 0) throw new Error('it is cut off');
      at = offset;
      return value;
    };
    const nextSync = (): Buffer => {
      at += SYNC_BYTES;
      if (at > bytes.length) throw new Error('it is cut off');
      return bytes.subarray(at - SYNC_BYTES, at);
    };
    try {
      if (bytes.toString('latin1', 0, at) !== MAGIC) throw new Error('it is not an Avro file');
      const header = next<Record<string, Buffer | undefined>>(HEADER);
      const sync = nextSync();
      const codec = String(header['avro.codec'] ?? 'null');
      const decompress = this.codecs.get(codec) ?? (await decompressorOf(codec, location));
      this.codecs.set(codec, decompress);
      while (at < bytes.length) {
        const [count, block] = [next<number>(COUNT), next<Buffer>(BYTES)];
        if (!nextSync().equals(sync)) throw new Error('a block has the wrong end');
        yield this.decodeBlock(decompress(block), count, String(header['avro.schema']));
      }
    } catch (error) {
      throw error instanceof InputError ? error : damaged(location, (error as Error).message.slice(0, 200));
    }
  }

  private decodeBlock<Item>(block: Uint8Array, count: number, schema: string): Item[] {
    let known = this.types.get(schema);
    if (!known) {
      const type = typeOf(schema, (id) => !this.skipped.includes(id));
      known = { type, resolver: type.createResolver(typeOf(schema, () => true)) };
      this.types.set(schema, known);
    }
    const bytes = Buffer.from(block.buffer, block.byteOffset, block.length);
    const records: Item[] = [];
    let at = 0;
    while (records.length < count && at >= 0 && at < bytes.length) {
      const { value, offset } = known.type.decode(bytes, at, known.resolver);
      records.push(value);
      at = offset;
    }
    if (records.length !== count || at !== bytes.length) throw new Error('a block does not hold its records');
    return records;
  }
}
