import { expect, test } from 'vitest';
import { openSource } from '../../connectors/open-source.js';
import { denseValues } from '../../src/table/column.js';
import { duck } from '../support/duckdb.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();

// One row group of three splits, of which the later ones start within a byte. The last flag turns dense midway.
test('long pages of flags give the rows that DuckDB gives', async () => {
  const flags = [
    'hash(k) % 200 = 0',
    'k % 1000 < 70',
    'k = 300010',
    'hash(k) % 9 = 0',
    'hash(k) % 50 = 0 or k > 150000',
  ];
  const columns = flags.map((flag, j) => `(${flag}) f${j}`);
  await duck(`copy (select ${columns} from range(300011) t(k)) to '${path('flags.parquet')}' (row_group_size 400000)`);
  const source = await openSource(path('flags.parquet'));
  const names = source.fields.map(({ name }) => name);
  const found = names.map(() => []);
  let first = 0;
  for await (const batch of source.batches(names)) {
    for (const [j, name] of names.entries())
      for (const [row, value] of denseValues(await batch.numbers(name)).entries())
        if (value) found[j].push(value * (first + row));
    first += batch.rows;
  }
  await source.close();
  for (const [j, flag] of flags.entries()) {
    const [{ rows }] = await duck(`select string_agg(k, ',' order by k) "rows" from range(300011) t(k) where ${flag}`);
    expect(found[j].join() === rows, flag).toBe(true);
  }
});
