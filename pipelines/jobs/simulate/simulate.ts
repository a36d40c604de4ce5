import { openSink } from '../../../connectors/open-sink.js';
import type { ParquetField } from '../../../connectors/parquet/sink.js';
import { InputError } from '../../../src/errors.js';
import { simulateStudy } from '../../../src/simulation/study.js';
import { plural } from '../../../src/system/plural.js';
import { columnLength } from '../../../src/table/column.js';
import { integer, number, toggle } from '../../runtime/options/option-kinds.js';
import {
  checkOptions,
  controlOptions,
  type Given,
  optional,
  outputOptions,
  seedOption,
  withDefault,
} from '../../runtime/options/options.js';

/** The case marks take one bit a row. */
const MOST_ROWS = 2_000_000_000;

export const simulateOptions = {
  sets: withDefault(integer({ min: 1 }), 1000, 'matched sets'),
  size: withDefault(integer({ min: 2, max: 100_000 }), 5, 'rows in each set'),
  cases: withDefault(integer({ min: 1 }), 1, 'cases in each set'),
  features: withDefault(integer({ min: 1, max: 100_000 }), 20, 'feature columns'),
  effects: optional(integer({ min: 0 }), 'how many of the first features have an effect (default: a tenth)'),
  effectSize: withDefault(number({ min: 0, max: 1000 }), 0.5, 'their coefficient: plus for the first half, then minus'),
  density: optional(number({ above: 0, below: 1 }), 'make 0/1 flags with this share of ones, not normal values'),
  correlation: withDefault(number({ min: 0, below: 1 }), 0, 'between each feature and the next'),
  shuffle: withDefault(toggle, false, "scatter each set's rows over the whole file"),
  seed: seedOption,
  ...outputOptions,
  ...controlOptions,
};

export type SimulateOptions = Given<typeof simulateOptions>;

export interface Simulation {
  rows: number;
  sets: number;
  features: number;
  /** The true coefficients that are not zero. */
  coefficients: Record<string, number>;
}

/** Writes a matched study with the columns `set`, `case`, `x1`, `x2`, … The same options give the same rows. */
export async function simulate(given: SimulateOptions): Promise<Simulation> {
  const options = checkOptions(simulateOptions, given);
  const { sets, size, cases, features, effectSize, signal } = options;
  const count = options.effects ?? Math.ceil(features / 10);
  const rows = sets * size;
  if (cases >= size) throw new InputError(`--cases must be below --size (${size}), so that each set has a control.`);
  if (count > features) throw new InputError(`--effects must be at most --features (${features}), not ${count}.`);
  if (rows > MOST_ROWS) throw new InputError(`--sets times --size must be at most ${plural(MOST_ROWS, 'row')}.`);

  const effects = Array.from({ length: effectSize > 0 ? count : 0 }, (_, k) => (k < count / 2 ? 1 : -1) * effectSize);
  const kind = options.density === undefined ? 'number' : 'boolean';
  const fields: ParquetField[] = [
    { name: 'set', kind: 'integer', bits: 32 },
    { name: 'case', kind: 'integer', bits: 32 },
    ...Array.from({ length: features }, (_, k): ParquetField => ({ name: `x${k + 1}`, kind })),
  ];
  const sink = await openSink(options.out, fields, { format: options.outFormat });
  try {
    let done = 0;
    for await (const columns of simulateStudy({ ...options, effects }, signal)) {
      await sink.write(columns);
      done += columnLength(columns[0]);
      options.onProgress?.({ stage: 'write', done, total: rows });
    }
    signal?.throwIfAborted();
    await sink.finish();
  } catch (error) {
    await sink.abort();
    throw error;
  }
  return { rows, sets, features, coefficients: Object.fromEntries(effects.map((value, k) => [`x${k + 1}`, value])) };
}
