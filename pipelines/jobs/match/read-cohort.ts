import { NOT_BINARY, OUTCOME_WORDS } from '../../../src/design/batch-values.js';
import { InputError } from '../../../src/errors.js';
import type { Budget } from '../../../src/matching/budget.js';
import type { SpilledCohort } from '../../../src/matching/cohort.js';
import { combineKeys, KEY_WORDS, KeyMaker, NO_KEY } from '../../../src/matching/keys.js';
import { bytesPerSpell } from '../../../src/matching/link-spells.js';
import { RowPlaces } from '../../../src/matching/row-places.js';
import type { SpillFile } from '../../../src/matching/spill-file.js';
import { checkpoint } from '../../../src/system/checkpoint.js';
import { grouped } from '../../../src/system/plural.js';
import { denseValues, type NumberArray } from '../../../src/table/column.js';
import { loosely } from '../../../src/table/find-field.js';
import { readKey } from '../../../src/table/read-key.js';
import { type Batch, type Field, MAX_BATCH_ROWS, type Source } from '../../../src/table/source.js';
import type { CohortColumns } from './columns.js';
import { CopiedColumn } from './copied-column.js';
import type { MatchSettings } from './options.js';
import { clockOf, copyTimes, lengthOn, readTimes } from './read-times.js';

/** A cohort in its temporary file. */
export interface ReadCohort extends SpilledCohort {
  id: CopiedColumn;
  copied: CopiedColumn[];
}

const MAX_SPELLS = 2 ** 27;
/** Its places in the lists of cases and sets. */
const BYTES_PER_CASE = 200;

/** 1, 0 or NaN for each row; anything else is at fault. */
async function readOutcomes(batch: Batch, { name, kind }: Field, caseValue: string | undefined): Promise<NumberArray> {
  if (kind !== 'text' && caseValue === undefined) return denseValues(await batch.numbers(name));
  const { codes, levels } = await batch.text(name);
  const outcomes = levels.map((level) => {
    if (level.trim() === '') return Number.NaN;
    if (caseValue === undefined) return OUTCOME_WORDS.get(loosely(level)) ?? -1;
    return Number(loosely(level) === loosely(caseValue) || Number(level) === Number(caseValue));
  });
  return new Float64Array(codes).map((code) => (code < 0 ? Number.NaN : outcomes[code]));
}

/** Checks each batch, and appends its columns to the file. */
class CohortReader {
  readonly cohort: ReadCohort;
  private readonly places: RowPlaces;
  private readonly keyMakers = [new KeyMaker(), new KeyMaker()];
  private readonly starts = new Float64Array(MAX_BATCH_ROWS);
  private readonly exits = new Float64Array(MAX_BATCH_ROWS);

  constructor(
    private readonly file: SpillFile,
    private readonly columns: CohortColumns,
    private readonly settings: MatchSettings,
  ) {
    this.places = new RowPlaces(file);
    this.cohort = {
      ...{ file, spells: 0, ids: [], starts: [], exits: [], cases: [] },
      strata: columns.exact.length > 0 ? [] : undefined,
      calipers: columns.calipers.map(({ field, width }) => ({ width: lengthOn(clockOf(field), width), values: [] })),
      locate: (spell: number): string => this.places.locate(spell),
      id: new CopiedColumn(columns.id, file),
      copied: columns.copied.map((field) => new CopiedColumn(field, file)),
    };
  }

  async add(batch: Batch): Promise<void> {
    await this.addSpells(batch);
    await this.addStrata(batch);
    await this.addCalipers(batch);
    for (const column of this.cohort.copied) await column.read(batch);
    this.places.add(batch);
    this.cohort.spells += batch.rows;
  }

  private async addSpells(batch: Batch): Promise<void> {
    const { cohort, file, columns } = this;
    const ids = await readKey(batch, columns.id.name);
    const keys = this.keyMakers[0].keysOf(ids, batch.rows);
    cohort.id.addKeys(ids);
    const starts = copyTimes(await readTimes(batch, columns.start, columns.clock), this.starts);
    const exits = copyTimes(await readTimes(batch, columns.time, columns.clock), this.exits);
    const outcomes = await readOutcomes(batch, columns.outcome, this.settings.case?.toString());
    const largest = columns.clock.calendar ? Number.MAX_VALUE : Number.MAX_SAFE_INTEGER;
    for (let row = 0; row < batch.rows; row++) {
      const outcome = outcomes[row];
      const hasId = keys[KEY_WORDS * row + 2] !== NO_KEY;
      const isEnding = outcome === 0 || (outcome === 1 && exits[row] <= largest);
      if (hasId && isEnding && starts[row] <= exits[row] && Math.abs(starts[row]) <= largest) {
        if (outcome === 1) cohort.cases.push(cohort.spells + row);
        exits[row] = Math.min(exits[row], Number.MAX_VALUE);
        continue;
      }
      this.refuseSpell(batch, row, [hasId ? 0 : Number.NaN, starts[row], exits[row], outcome]);
      keys[KEY_WORDS * row + 2] = NO_KEY;
    }
    cohort.ids.push(file.append(keys));
    cohort.starts.push(file.append(starts));
    cohort.exits.push(file.append(exits));
  }

  /** Returns only where the spell is to be dropped. */
  private refuseSpell(batch: Batch, row: number, values: number[]): void {
    const { id, start, time, outcome } = this.columns;
    const fault = (problem: string): InputError => new InputError(`${batch.locate(row)}: ${problem}.`);
    const absent = [id, start, time, outcome][values.findIndex(Number.isNaN)];
    if (absent && this.settings.missing === 'drop') return;
    if (absent) {
      const fix = absent === time ? 'Give a spell that is still open the last time that the data cover' : 'Fill it in';
      throw fault(`column "${absent.name}" has no value. ${fix}, or leave such spells out with --missing drop`);
    }
    if (values[3] !== 0 && values[3] !== 1) throw fault(`in column "${outcome.name}", ${NOT_BINARY}`);
    if (values[2] < values[1]) throw fault(`the exit ("${time.name}") is before the entry ("${start.name}")`);
    throw fault(`"${start.name}" or "${time.name}" is infinite, or too large to be held exactly. Use a coarser unit`);
  }

  private refuseMissing(batch: Batch, row: number, { name }: Field): void {
    if (row >= 0) throw new InputError(`${batch.locate(row)}: column "${name}" has no value to match on.`);
  }

  private async addStrata(batch: Batch): Promise<void> {
    let strata: Int32Array | undefined;
    for (const field of this.columns.exact) {
      const keys = this.keyMakers[strata ? 1 : 0].keysOf(await readKey(batch, field.name), batch.rows);
      if (this.settings.missing === 'error') {
        const at = keys.findIndex((word, k) => word === NO_KEY && k % KEY_WORDS === 2);
        this.refuseMissing(batch, Math.floor(at / KEY_WORDS), field);
      }
      if (strata) combineKeys(strata, keys);
      else strata = keys;
    }
    if (strata) this.cohort.strata?.push(this.file.append(strata));
  }

  private async addCalipers(batch: Batch): Promise<void> {
    for (const [k, { field }] of this.columns.calipers.entries()) {
      const times = await readTimes(batch, field, clockOf(field)).catch((error: unknown) => {
        if (field.kind !== 'text' || !(error instanceof InputError)) throw error;
        throw new InputError(`Column "${field.name}" holds text, but --caliper needs numbers or dates. Try --exact.`);
      });
      const values = copyTimes(times, this.starts);
      const infinite = Math.max(values.indexOf(Infinity), values.indexOf(-Infinity));
      if (infinite >= 0) throw new InputError(`${batch.locate(infinite)}: column "${field.name}" is infinite.`);
      if (this.settings.missing === 'error') this.refuseMissing(batch, values.findIndex(Number.isNaN), field);
      this.cohort.calipers[k].values.push(this.file.append(values));
    }
  }
}

/** Reads the cohort once. One whose matching would not fit in the budget is refused as soon as that shows. */
export async function readCohort(
  source: Source,
  columns: CohortColumns,
  file: SpillFile,
  budget: Budget,
  settings: MatchSettings,
): Promise<ReadCohort> {
  const { id, start, time, outcome, exact, calipers, copied } = columns;
  const fields = [id, start, time, outcome, ...exact, ...calipers.map(({ field }) => field), ...copied];
  const reader = new CohortReader(file, columns, settings);
  const { cohort } = reader;
  const needs = (): [number, string, string] => [
    cohort.spells * bytesPerSpell(cohort) + cohort.cases.length * BYTES_PER_CASE,
    `The first ${grouped(cohort.spells)} spells of the cohort`,
    'match one --exact stratum at a time with --where',
  ];
  const readAll = async (send?: () => Promise<void>): Promise<void> => {
    for await (const batch of source.batches([...new Set(fields.map(({ name }) => name))])) {
      if (batch.rows > 0) await reader.add(batch);
      await send?.();
      if (cohort.spells > MAX_SPELLS)
        throw new InputError(`The cohort passes the limit of ${grouped(MAX_SPELLS)} spells.`);
      budget.require(...needs());
      settings.onProgress?.({ stage: 'read', done: cohort.spells, total: source.estimatedRows });
      await checkpoint(settings.signal);
    }
  };
  await (budget.isTight || settings.threads === 1 ? readAll() : file.writingBehind(readAll));
  budget.take(...needs());
  return cohort;
}
