import fc from 'fast-check';
import { expect, test } from 'vitest';
import { valuesOf } from '../support/sources.js';

test('whole numbers in a text file are exact at every length', async () => {
  const ids = fc.integer({ min: 1, max: 18 }).chain((digits) => fc.bigInt(0n, 10n ** BigInt(digits) - 1n));
  const plain = [...fc.sample(ids, { seed: 1, numRuns: 3000 }), 2n ** 31n, 2n ** 32n, 2n ** 53n + 1n].map(String);
  for (const odd of [[], ['-4'], ['007'], ['9223372036854775807']]) {
    const texts = [...plain, ...odd];
    expect((await valuesOf(Buffer.from(`id\n${texts.join('\n')}\n`), { as: 'exact', format: 'csv' })).id).toEqual(
      texts,
    );
  }
});
