import { openParquet } from '../../../connectors/parquet/source.js';
import type { Estimate } from '../../../src/model/inference.js';
import { type Column, denseValues } from '../../../src/table/column.js';
import type { ResultFolder } from './result-folder.js';

export const COVARIANCE = 'covariance.parquet';

const BATCH_ROWS = 65_536;

/** A row for each pair of estimates, in their order, with the second changing fastest. */
export async function writeCovariance(
  folder: ResultFolder,
  estimates: readonly Estimate[],
  covariance: Float64Array,
): Promise<void> {
  const size = estimates.length;
  const features = estimates.map(({ feature }) => feature);
  const classes = estimates.flatMap((estimate) => estimate.class ?? []);
  const texts = (...names: string[]): { name: string; kind: 'text' }[] => names.map((name) => ({ name, kind: 'text' }));
  const sink = await folder.sink(COVARIANCE, [
    ...texts('feature', 'other'),
    { name: 'covariance', kind: 'number' },
    ...(classes.length > 0 ? texts('class', 'other_class') : []),
  ]);
  for (let first = 0; first < covariance.length; first += BATCH_ROWS) {
    const values = covariance.subarray(first, first + BATCH_ROWS);
    const own = Int32Array.from(values, (_, k) => Math.floor((first + k) / size));
    const other = Int32Array.from(values, (_, k) => (first + k) % size);
    const pair = (levels: string[]): Column[] => [own, other].map((codes) => ({ type: 'text', codes, levels }));
    await sink.write([...pair(features), { type: 'dense', values }, ...(classes.length > 0 ? pair(classes) : [])]);
  }
  await sink.finish();
}

export async function readCovariance(location: string, size: number): Promise<Float64Array> {
  const covariance = new Float64Array(size * size);
  const source = await openParquet(location);
  try {
    let done = 0;
    for await (const batch of source.batches(['covariance'])) {
      covariance.set(denseValues(await batch.numbers('covariance')), done);
      done += batch.rows;
    }
  } finally {
    await source.close();
  }
  return covariance;
}
