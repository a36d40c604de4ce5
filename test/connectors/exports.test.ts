import { expect, it } from 'vitest';
import * as connectors from '../../connectors/index.js';
import * as library from '../../pipelines/index.js';
import { sourceColumns } from '../support/parquet.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();

it('exports only what later releases must keep', () => {
  expect(Object.keys(library).sort().join(' ')).toBe(
    'InputError assess contrast createScoreStream crossValidate effect fit infer loadEffect loadInference loadModel loadScan loadStability match report run scan score simulate simulateCohort stability worker',
  );
  expect(Object.keys(connectors).sort().join(' ')).toBe(
    'InputError denseValues openArrow openCsv openJson openParquet openSink openSource openSql',
  );
});

it.each([
  ['parquet', connectors.openParquet],
  ['arrow', connectors.openArrow],
  ['csv', connectors.openCsv],
  ['jsonl', connectors.openJson],
])('reads %s with its own function, whatever the name of the file', async (format, open) => {
  const file = path(`${format}.${format === 'csv' ? 'json' : 'csv'}`);
  const sink = await connectors.openSink(file, [{ name: 'x', kind: 'number' }], { format });
  await sink.write([{ type: 'dense', values: Float64Array.of(1.5, -2) }]);
  await sink.finish();
  expect(await sourceColumns(await open(file, { where: 'x > 0' }))).toEqual({ x: [1.5] });
});
