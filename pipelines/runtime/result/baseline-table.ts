import { openParquet } from '../../../connectors/parquet/source.js';
import type { Baseline, FittedPath } from '../../../src/model/fitted.js';
import { type Column, denseValues } from '../../../src/table/column.js';
import { MAX_BATCH_ROWS } from '../../../src/table/source.js';
import type { TableWriter } from './destination.js';

export const BASELINE = 'baseline.parquet';

const NUMBERS = ['step', 'gamma', 'mean_eta', 'time', 'log_cumulative_hazard'];

/** For each of a curve's rows, its stratum and its index into the times. A stratum with no event has one row, of −1. */
function rowsOf({ strata, starts, times }: Baseline): { codes: Int32Array; places: Int32Array } {
  const [codes, places] = [0, 1].map(() => new Int32Array(times.length + strata.length));
  let rows = 0;
  for (let stratum = 0; stratum < strata.length; stratum++) {
    const [start, end] = [starts[stratum], starts[stratum + 1]];
    for (let place = start; place < Math.max(end, start + 1); place++, rows++) {
      codes[rows] = stratum;
      places[rows] = end > start ? place : -1;
    }
  }
  return { codes: codes.subarray(0, rows), places: places.subarray(0, rows) };
}

export async function writeBaseline(folder: TableWriter, { steps }: FittedPath, baseline: Baseline): Promise<void> {
  const sink = await folder.sink(BASELINE, [
    { name: 'step', kind: 'integer', bits: 32 },
    { name: 'lambda', kind: 'number' },
    { name: 'gamma', kind: 'number' },
    { name: 'stratum', kind: 'text' },
    { name: 'time', kind: 'number' },
    { name: 'log_cumulative_hazard', kind: 'number' },
    { name: 'mean_eta', kind: 'number' },
  ]);
  const { codes, places } = rowsOf(baseline);
  for (const { step, gamma, meanEta, logCumulative } of baseline.curves) {
    for (let first = 0; first < places.length; first += MAX_BATCH_ROWS) {
      const some = places.subarray(first, first + MAX_BATCH_ROWS);
      const strata = codes.subarray(first, first + MAX_BATCH_ROWS);
      const constant = (value: number): Column => ({
        type: 'dense',
        values: new Float64Array(some.length).fill(value),
      });
      const byTime = (values: Float64Array): Column => ({
        type: 'dense',
        values: new Float64Array(some.length).map((_, k) => (some[k] < 0 ? Number.NaN : values[some[k]])),
      });
      await sink.write([
        ...[step, steps[step].lambda, gamma].map(constant),
        {
          type: 'text',
          codes: strata.map((code) => code - strata[0]),
          levels: baseline.strata.slice(strata[0], strata[some.length - 1] + 1),
        },
        byTime(baseline.times),
        byTime(logCumulative),
        constant(meanEta),
      ]);
    }
  }
  await sink.finish();
}

export async function readBaseline(location: string): Promise<Baseline> {
  const strata: string[] = [];
  const starts: number[] = [];
  const times: number[] = [];
  const curves: Baseline['curves'] = [];
  const firstCurve: number[] = [];
  let place = 0;
  const source = await openParquet(location);
  try {
    for await (const batch of source.batches([...NUMBERS, 'stratum'])) {
      const columns: Float64Array[] = [];
      for (const name of NUMBERS) columns.push(Float64Array.from(denseValues(await batch.numbers(name))));
      const [step, gamma, meanEta, time, hazard] = columns;
      const { codes, levels } = await batch.text('stratum');
      for (let row = 0; row < batch.rows; row++) {
        if (curves.at(-1)?.step !== step[row] || curves.at(-1)?.gamma !== gamma[row]) {
          curves.push({
            step: step[row],
            gamma: gamma[row],
            meanEta: meanEta[row],
            logCumulative: new Float64Array(times.length),
          });
          place = 0;
        }
        const label = levels[codes[row]] ?? '';
        if (curves.length === 1 && strata.at(-1) !== label) starts[strata.push(label) - 1] = times.length;
        if (Number.isNaN(time[row])) continue;
        if (curves.length === 1) firstCurve[times.push(time[row]) - 1] = hazard[row];
        else curves[curves.length - 1].logCumulative[place++] = hazard[row];
      }
    }
  } finally {
    await source.close();
  }
  curves[0].logCumulative = Float64Array.from(firstCurve);
  return { strata, starts: Int32Array.from([...starts, times.length]), times: Float64Array.from(times), curves };
}
