import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, it } from 'vitest';
import { readData } from '../support/sources.js';

const fixture = (name) => readFileSync(new URL(`../fixtures/arrow/${name}`, import.meta.url));

const CSV = 'Title\nid;x;note;day\n007;1.234,5;"a ""b""\nc";2020-01-31\n7;NA;é;2020-02-29\n';
const JSON_SETS = JSON.stringify([{ set: 1, rows: [{ x: -1.5e3, t: 'é\n', ok: true, n: { a: [null] } }, { x: 2 }] }]);
const SAMPLES = [
  ['CSV', 'csv', Buffer.from(CSV)],
  ['UTF-16', 'csv', Buffer.from(`\ufeff${CSV}`, 'utf16le')],
  ['gzip', 'csv', gzipSync(CSV)],
  ['JSON', 'json', Buffer.from(JSON_SETS)],
  ...['polars-lz4.feather', 'polars-zstd.arrows', 'linked-lz4.arrows', 'unsized-zstd.feather'].map((name) => [
    name,
    'arrow',
    fixture(name),
  ]),
];

const edit = fc.record({
  at: fc.noBias(fc.nat()),
  removed: fc.constantFrom(0, 1, 7, 1e6),
  inPlace: fc.nat(4).map(Boolean),
  bytes: fc.oneof(
    fc.uint8Array({ minLength: 1, maxLength: 4 }),
    fc.constantFrom('"', '\n', ';', '[', '}', '\0', '\xff\xff\xff\x7f').map((text) => Buffer.from(text, 'latin1')),
  ),
});

function damaged(sample, edits) {
  return edits.reduce((content, { at, removed, inPlace, bytes }) => {
    const start = at % content.length;
    return Buffer.concat([
      content.subarray(0, start),
      bytes,
      content.subarray(start + (inPlace ? bytes.length : removed)),
    ]);
  }, sample);
}

describe('damaged input', () => {
  it.each(SAMPLES)('%s is read or refused, and never crashes', async (_, format, sample) => {
    const property = fc.asyncProperty(
      fc.array(edit, { minLength: 1, maxLength: 3 }),
      fc.constantFrom(undefined, 'text', 'exact'),
      async (edits, as) => {
        await readData(damaged(sample, edits), { format, as }).catch((error) => {
          if (error.name !== 'InputError') throw error;
        });
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
