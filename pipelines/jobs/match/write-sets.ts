import type { ParquetField } from '../../../connectors/parquet/sink.js';
import { isRowId } from '../../../src/design/choose-columns.js';
import { whyNotCategorical } from '../../../src/design/levels.js';
import type { Characteristics } from '../../../src/matching/characteristics.js';
import { DAY } from '../../../src/matching/cohort.js';
import { LeakFinder } from '../../../src/matching/leaks.js';
import type { Cohort } from '../../../src/matching/link-spells.js';
import { gatherRows, numbersOf, pickRows } from '../../../src/matching/pick-rows.js';
import type { Sets } from '../../../src/matching/sample-sets.js';
import type { ColumnPiece, Extent } from '../../../src/matching/spill-file.js';
import { countColumn } from '../../../src/model/matching.js';
import { checkpoint } from '../../../src/system/checkpoint.js';
import type { Column, NumberArray, TextColumn } from '../../../src/table/column.js';
import { FieldIndex } from '../../../src/table/find-field.js';
import type { Field } from '../../../src/table/source.js';
import type { TableWriter } from '../../runtime/result/destination.js';
import { MEMBERS_FILE, SETS_FILE } from '../../runtime/result/stored-matching.js';
import type { CohortColumns } from './columns.js';
import type { MatchSettings } from './options.js';
import type { ReadCohort } from './read-cohort.js';

/** What is known once the controls have been drawn. */
export interface Study {
  settings: MatchSettings;
  columns: CohortColumns;
  read: ReadCohort;
  cohort: Cohort;
  sets: Sets;
  table: Characteristics;
  warnings: string[];
}

/** A column to write, a chunk of rows at a time. */
export interface OutputColumn {
  field: ParquetField;
  chunk(from: number, to: number): Column;
}

/** The most values in a chunk. It follows from the columns alone, so that memory changes no byte of the result. */
const CHUNK_VALUES = 1 << 20;
const MOST_CHUNK_ROWS = 1 << 16;

const integers = (name: string): ParquetField => ({ name, kind: 'integer', bits: 32 });

const fromArray = (field: ParquetField, values: NumberArray): OutputColumn => ({
  field,
  chunk: (from, to) => ({ type: 'dense', values: values.subarray(from, to) }),
});

/** A column whose value follows from a row and its set. */
function bySet(field: ParquetField, { starts }: Sets, valueAt: (set: number, row: number) => number): OutputColumn {
  return {
    field,
    chunk(from, to) {
      let set = starts.findLastIndex((start) => start <= from);
      const values = new Float64Array(to - from);
      for (let row = from; row < to; row++) values[row - from] = valueAt(row === starts[set + 1] ? ++set : set, row);
      return { type: 'dense', values };
    },
  };
}

const leadingColumns = ({ sets, table }: Study): OutputColumn[] => [
  bySet({ ...integers('rowId'), notFeature: true }, sets, (_, row) => row + 1),
  bySet(integers('set'), sets, (set) => set + 1),
  fromArray(integers('case'), table.isCase),
];

/** The index time has the type of the cohort's exits. */
function indexTimes({ columns: { time, clock }, sets }: Study): OutputColumn {
  const isWhole = sets.times.every((value) => value % (clock.calendar ? DAY : 1) === 0);
  const isDate = time.kind === 'date' || (time.kind === 'text' && isWhole);
  const plainKind = time.kind === 'integer' && isWhole ? 'integer' : 'number';
  const kind = clock.calendar ? (isDate ? 'date' : 'timestamp') : plainKind;
  const unit = clock.calendar ? (isDate ? DAY : 1000) : 1;
  return bySet({ name: 'index_time', kind, utc: time.utc }, sets, (set) => sets.times[set] / unit);
}

async function writeTable(
  tables: TableWriter,
  fileName: string,
  columns: readonly OutputColumn[],
  chunkRows: number,
  { sets, settings }: Study,
): Promise<void> {
  const total = sets.members.length;
  const sink = await tables.sink(
    fileName,
    columns.map(({ field }) => field),
  );
  for (let from = 0; from < total; from += chunkRows) {
    const to = Math.min(from + chunkRows, total);
    await sink.write(columns.map(({ chunk }) => chunk(from, to)));
    settings.onProgress?.({ stage: 'write', done: to, total });
    await checkpoint(settings.signal);
  }
  await sink.finish();
}

function leakFinder({ read, sets: { spells } }: Study): LeakFinder {
  const timesOf = (extents: readonly Extent[]): Float64Array => {
    const pieces = extents.map((values): ColumnPiece => ({ type: 'dense', rows: values.bytes / 8, values }));
    return numbersOf(gatherRows(read.file, pieces, spells), false);
  };
  const isCase = new Uint8Array(spells.length);
  for (let k = 0, next = 0; k < spells.length; k++) {
    while (read.cases[next] < spells[k]) next++;
    isCase[k] = +(read.cases[next] === spells[k]);
  }
  return new LeakFinder(isCase, timesOf(read.starts), timesOf(read.exits));
}

/** Puts a column in the order of the sets' rows and back in the file, so that only one is ever whole in memory. */
function spilled(
  { read: { file }, sets: { members } }: Study,
  field: Field,
  values: Column,
  rows: number,
): OutputColumn {
  const pieces: ColumnPiece[] = [];
  for (let from = 0; from < members.length; from += rows)
    pieces.push(file.appendColumn(pickRows(values, members.subarray(from, from + rows))));
  const buffer = new ArrayBuffer(8 * pieces[0].rows);
  return { field, chunk: (from) => file.readColumn(pieces[from / rows], buffer) };
}

/** Whether a fit would refuse it as a feature. */
function holdsIds({ codes, levels }: TextColumn, { members }: Sets): boolean {
  const counts = new Int32Array(levels.length);
  for (const member of members) if (codes[member] >= 0) counts[codes[member]]++;
  return whyNotCategorical('', new Map(levels.map((level, code) => [level, counts[code]]))) !== undefined;
}

/**
 * The cohort's columns. Ids, and those that give the case away, are marked as no features. The others are added to the
 * table of cases beside controls.
 */
export async function copiedColumns(study: Study): Promise<OutputColumn[]> {
  const { read, sets, table, columns, settings, warnings } = study;
  const index = new FieldIndex(columns.copied);
  const trusted = new Set([...columns.exact, ...(settings.features ?? []).map((name) => index.find(name))]);
  const leaks = leakFinder(study);
  const copied: OutputColumn[] = [];
  for (const [k, { field, pieces }] of read.copied.entries()) {
    await checkpoint(settings.signal);
    const name = columns.renamed.get(field.name) ?? field.name;
    const values = gatherRows(read.file, pieces, sets.spells);
    const text = field.kind === 'text' && values.type === 'text' ? values : undefined;
    const numbers = numbersOf(values, field.kind === 'text');
    const repeated = !trusted.has(columns.copied[k]) && leaks.repeated(numbers, field.kind !== 'text');
    const fault = repeated
      ? `it follows from ${repeated}, and so would give the case away`
      : (isRowId(field) || (text && holdsIds(text, sets))) && 'it looks like an id';
    if (fault) warnings.push(`Marked "${name}" so that fits leave it out: ${fault}.`);
    else if (text) table.addText(name, text.levels, (row) => text.codes[sets.members[row]]);
    else table.addNumbers(name, field.kind, (row) => numbers[sets.members[row]]);
    copied.push(spilled(study, { ...field, name, notFeature: Boolean(fault) }, values, chunkRowsOf(study)));
  }
  return copied;
}

const chunkRowsOf = ({ read }: Study): number =>
  Math.max(256, Math.min(MOST_CHUNK_ROWS, Math.floor(CHUNK_VALUES / (read.copied.length + 1))));

export function writeMembers(tables: TableWriter, study: Study): Promise<void> {
  const { read, sets } = study;
  const ids = gatherRows(read.file, read.id.pieces, sets.spells);
  const id: OutputColumn = {
    field: { ...read.id.field, name: 'id' },
    chunk: (from, to) => pickRows(ids, sets.members.subarray(from, to)),
  };
  return writeTable(tables, MEMBERS_FILE, [...leadingColumns(study), id, indexTimes(study)], MOST_CHUNK_ROWS, study);
}

/** Returns the names of the columns. `counts` has an array for each window. */
export async function writeSets(
  tables: TableWriter,
  study: Study,
  copied: readonly OutputColumn[],
  counts: readonly Int32Array[],
): Promise<string[]> {
  const columns = [...leadingColumns(study), ...copied];
  for (const [w, name] of study.settings.windows.map(countColumn).entries()) {
    study.table.addNumbers(name, 'number', (row) => counts[w][row], true);
    columns.push(fromArray(integers(name), counts[w]));
  }
  await writeTable(tables, SETS_FILE, columns, chunkRowsOf(study), study);
  return columns.map(({ field }) => field.name);
}
