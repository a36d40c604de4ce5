import { CODES, DRUG, NEGATIVE_CONTROLS, type Person, simulatePerson } from '../../../src/simulation/cohort.js';
import { checkpoint } from '../../../src/system/checkpoint.js';
import type { Column } from '../../../src/table/column.js';
import { MAX_BATCH_ROWS, type Sink } from '../../../src/table/source.js';
import { integer, number, text } from '../../runtime/options/option-kinds.js';
import {
  checkOptions,
  controlOptions,
  type Given,
  required,
  seedOption,
  withDefault,
} from '../../runtime/options/options.js';
import { type ResultFolder, withFolder } from '../../runtime/result/result-folder.js';

export const simulateCohortOptions = {
  people: withDefault(integer({ min: 1, max: 100_000_000 }), 10_000, 'people in the cohort'),
  ratio: withDefault(number({ above: 0, max: 100 }), 0.7, "the drug's true hazard ratio"),
  seed: seedOption,
  out: required(text('DIR'), 'the folder for cohort.parquet and events.parquet'),
  ...controlOptions,
};

export type SimulateCohortOptions = Given<typeof simulateCohortOptions>;

export interface SimulatedCohort {
  people: number;
  cases: number;
  events: number;
  /** The drug's code. */
  exposure: string;
  /** The drug's true hazard ratio. */
  ratio: number;
  /** The codes of the drugs that have no effect. */
  negativeControls: string[];
}

const PEOPLE_PER_BATCH = 1024;

const dense = (values: number[]): Column => ({ type: 'dense', values: Float64Array.from(values) });

function writePeople(sink: Sink, people: readonly Person[], firstId: number): Promise<void> {
  const columnOf = (name: Exclude<keyof Person, 'events'>): Column => dense(people.map((one) => Number(one[name])));
  return sink.write([
    dense(people.map((_, k) => firstId + k)),
    ...(['entry', 'exit', 'stroke'] as const).map(columnOf),
    { type: 'text', codes: Int32Array.from(people, ({ female }) => Number(!female)), levels: ['F', 'M'] },
    ...(['age', 'smoker'] as const).map(columnOf),
  ]);
}

/** Returns the number of events. */
async function writeEvents(sink: Sink, people: readonly Person[], firstId: number): Promise<number> {
  const [ids, days, codes]: number[][] = [[], [], []];
  for (const [k, { events }] of people.entries())
    for (const { day, code } of events) {
      ids.push(firstId + k);
      days.push(day);
      codes.push(code);
    }
  for (let from = 0; from < ids.length; from += MAX_BATCH_ROWS) {
    const part = (values: number[]): number[] => values.slice(from, from + MAX_BATCH_ROWS);
    const text: Column = { type: 'text', codes: Int32Array.from(part(codes)), levels: CODES };
    await sink.write([dense(part(ids)), dense(part(days)), text]);
  }
  return ids.length;
}

/**
 * Writes a cohort and its events, for `match`, to the folder `out`. A drug has a known effect on stroke, which
 * confounding by indication hides. The same options give the same rows.
 */
export async function simulateCohort(given: SimulateCohortOptions): Promise<SimulatedCohort> {
  const options = checkOptions(simulateCohortOptions, given);
  const { people, ratio, seed, signal, onProgress } = options;
  return withFolder(options, async (opened) => {
    const folder = opened as ResultFolder;
    const person = { name: 'person', kind: 'integer', bits: 32 } as const;
    const cohortSink = await folder.sink('cohort.parquet', [
      person,
      { name: 'entry', kind: 'date' },
      { name: 'exit', kind: 'date' },
      { name: 'stroke', kind: 'boolean' },
      { name: 'sex', kind: 'text' },
      { name: 'age', kind: 'integer', bits: 32 },
      { name: 'smoker', kind: 'boolean' },
    ]);
    const eventSink = await folder.sink('events.parquet', [
      person,
      { name: 'date', kind: 'date' },
      { name: 'code', kind: 'text' },
    ]);
    const found = { people, cases: 0, events: 0, exposure: DRUG, ratio, negativeControls: [...NEGATIVE_CONTROLS] };
    for (let done = 0; done < people; done += PEOPLE_PER_BATCH) {
      const length = Math.min(PEOPLE_PER_BATCH, people - done);
      const batch = Array.from({ length }, (_, k) => simulatePerson(done + k + 1, seed, ratio));
      await writePeople(cohortSink, batch, done + 1);
      found.cases += batch.filter(({ stroke }) => stroke).length;
      found.events += await writeEvents(eventSink, batch, done + 1);
      onProgress?.({ stage: 'write', done: done + length, total: people });
      await checkpoint(signal);
    }
    await folder.publish({ kind: 'cohort', ...found, seed });
    return found;
  });
}
