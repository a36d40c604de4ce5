import { writeFileSync } from 'node:fs';
import * as zlib from 'node:zlib';
import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';
import { describe, expect, it } from 'vitest';
import { decodeSnappy } from '../../connectors/parquet/codecs/snappy.js';
import { Scratch } from '../../connectors/parquet/scratch.js';
import { parquetColumns } from '../support/parquet.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();

function read(bytes, options = {}) {
  writeFileSync(path('damaged.parquet'), bytes);
  return parquetColumns(path('damaged.parquet'), options);
}

it('refuses a file that is cut off anywhere', async () => {
  const sound = Buffer.from(parquetWriteBuffer({ columnData: [{ name: 'x', data: [1.5, 2, null] }] }));
  for (let length = 0; length < sound.length; length += 13) {
    await expect(read(sound.subarray(0, length))).rejects.toThrow(/damaged.parquet is (empty|cut off)/);
  }
});

describe('a file that declares', () => {
  const value = Buffer.from(Float64Array.of(1.5).buffer);

  function thrift(struct) {
    const writer = new ByteWriter();
    serializeTCompactProtocol(writer, struct);
    return Buffer.from(writer.getBytes());
  }

  /** One required double, with any fields of its page header, chunk, row group or footer replaced. */
  function oneValue({ page, chunk, group, footer }, body = value) {
    const header = thrift({
      field_1: 0,
      field_2: 8,
      field_3: body.length,
      field_4: undefined,
      field_5: { field_1: 1, field_2: 0 },
      ...page,
    });
    const metadata = { field_4: 0, field_5: 1n, field_7: BigInt(header.length + body.length), field_9: 4n, ...chunk };
    const tail = thrift({
      field_2: [
        { field_4: 'schema', field_5: 1 },
        { field_1: 5, field_3: 0, field_4: 'x' },
      ],
      field_3: 1n,
      field_4: [{ field_1: [{ field_3: metadata }], field_3: 1n, ...group }],
      ...footer,
    });
    return Buffer.concat([
      Buffer.from('PAR1'),
      header,
      body,
      tail,
      Buffer.from(Uint32Array.of(tail.length).buffer),
      Buffer.from('PAR1'),
    ]);
  }

  it.skipIf(!zlib.crc32)('a checksum is held to it', async () => {
    expect(await read(oneValue({ page: { field_4: zlib.crc32(value) | 0 } }))).toEqual({ x: [1.5] });
    await expect(read(oneValue({ page: { field_4: 1 } }))).rejects.toThrow('does not match its checksum');
  });

  it('one Snappy literal for a large page is still read whole', async () => {
    const values = Float64Array.from({ length: 300_000 }, (_, k) => k + 0.5);
    const stored = new ByteWriter();
    stored.appendVarInt(values.byteLength);
    stored.appendUint8(63 << 2);
    stored.appendUint32(values.byteLength - 1);
    stored.appendBuffer(values.buffer);
    const page = { field_2: values.byteLength, field_5: { field_1: values.length, field_2: 0 } };
    const rows = { field_3: 300_000n };
    const { x } = await read(
      oneValue({ page, chunk: { field_4: 1, field_5: 300_000n }, group: rows, footer: rows }, stored.getBytes()),
    );
    expect([x.length, x.findIndex((value, k) => value !== values[k])]).toEqual([300_000, -1]);
  });

  it.each([
    ['bytes in one page, and the limit', { page: { field_2: 2 ** 30 - 1 } }],
    ['values in one page, and the limit', { page: { field_5: { field_1: 2 ** 27, field_2: 0 } } }],
    ['rows in one row group, and the limit', { group: { field_3: 2n ** 40n } }],
    ['columns, and the limit', { footer: { field_2: Array(250_002).fill({}) } }],
    ['do not add up', { footer: { field_3: 2n } }],
    ['as many rows as its row group', { chunk: { field_5: 2n } }],
    ['past the end of the file', { chunk: { field_9: 10n ** 9n } }],
    ['LZO compression', { chunk: { field_4: 3 } }],
    ['encoding number 77', { page: { field_5: { field_1: 1, field_2: 77 } } }],
  ])('the impossible is refused with "%s"', (message, changes) =>
    expect(read(oneValue(changes))).rejects.toThrow(message),
  );
});

it("decodes Snappy's four-byte lengths and distances", () => {
  const block = [7, 63 << 2, 2, 0, 0, 0, ...Buffer.from('abc'), (3 << 2) | 3, 3, 0, 0, 0];
  const [input, output] = [new Scratch().bytes(block.length), new Scratch().bytes(7)];
  input.set(block);
  expect([decodeSnappy(input, output), String.fromCharCode(...output)]).toEqual([true, 'abcabca']);
});

// Blocks of middling size go to the kernel, and the rest are decoded in JavaScript.
it.each([0, 5000, 2 ** 22])('follows every kind of Snappy copy, and no false one, after %i bytes', (padding) => {
  const int32 = (value) => [0, 8, 16, 24].map((shift) => (value >>> shift) & 255);
  const head = Buffer.concat([Buffer.alloc(padding, 7), Buffer.from('abcdefghijklmnopqrst')]);
  const decoded = (copy, length) => {
    const block = Buffer.concat([Buffer.of(0, 63 << 2, ...int32(head.length - 1)), head, Buffer.from(copy)]);
    const [input, output] = [new Scratch().bytes(block.length), new Scratch().bytes(head.length + length)];
    input.set(block);
    return decodeSnappy(input, output) && Buffer.from(output.subarray(head.length)).toString();
  };
  for (const distance of [1, 2, 3, 4, 7, 8, 9, 16, 20]) {
    const expected = (length) => Buffer.alloc(length, head.subarray(-distance)).toString();
    expect(decoded([(7 << 2) | 1, distance], 11)).toBe(expected(11));
    expect(decoded([(63 << 2) | 2, distance, 0], 64)).toBe(expected(64));
    expect(decoded([(2 << 2) | 3, ...int32(distance)], 3)).toBe(expected(3));
  }
  for (const distance of [0, head.length + 1, -1]) expect(decoded([(2 << 2) | 3, ...int32(distance)], 3)).toBe(false);
  for (const length of [63, 65]) expect(decoded([(63 << 2) | 2, 5, 0], length)).toBe(false);
  for (const length of [40, -1]) expect(decoded([63 << 2, ...int32(length), 1, 2], 41)).toBe(false);
});

it('copies a long literal only where all its lengths agree', () => {
  const literal = Array.from({ length: 300 }, (_, k) => k % 251);
  const decoded = (declared, stored, wanted) => {
    const block = [172, 2, 61 << 2, (declared - 1) & 255, (declared - 1) >> 8, ...literal.slice(0, stored)];
    const [input, output] = [new Scratch().bytes(block.length), new Scratch().bytes(wanted)];
    input.set(block);
    return decodeSnappy(input, output) && [...output];
  };
  expect(decoded(300, 300, 300)).toEqual(literal);
  expect([decoded(301, 300, 300), decoded(300, 299, 300), decoded(300, 300, 299)]).toEqual([false, false, false]);
});

it('decodes whatever another Snappy encodes', () => {
  const run = fc.tuple(
    fc
      .uint8Array({ minLength: 1, maxLength: 300, size: 'max' })
      .chain((b) => fc.constantFrom(1, 2, 3, 5, 300).map((n) => b.subarray(0, n))),
    fc.nat(700),
  );
  fc.assert(
    fc.property(fc.array(run, { minLength: 1 }), (runs) => {
      const original = Buffer.concat(runs.map(([pattern, length]) => Buffer.alloc(length, pattern)));
      const packed = snappyCompress(original);
      const [input, output] = [new Scratch().bytes(packed.length), new Scratch().bytes(original.length)];
      input.set(packed);
      return decodeSnappy(input, output) && original.equals(output);
    }),
    { seed: 4, numRuns: 200 },
  );
});
