import { InputError } from '../../src/errors.js';
import { FieldIndex } from '../../src/table/find-field.js';
import type { Batch, Field, Source } from '../../src/table/source.js';
import { CellBatch, type CellColumn } from './cell-batch.js';
import type { Cells, CellTable } from './cells.js';
import { concatenate, positionsIn, type Warn, warningList, warnOfExtraColumn } from './concatenate.js';
import { searchOrders, settleOrders } from './date-order.js';
import { chooseNotation, type Notation, Tally, tallyColumn } from './infer.js';
import { closeInputs, type Part } from './input.js';
import { findQuoting } from './quoting.js';
import type { DecimalMark } from './spellings.js';

export interface TextOptions {
  /** One character, or `tab`. Found from the first lines where not given. */
  delimiter?: string;
  /** The decimal mark. Needed only where the values do not tell, as in a column of `1,234`. */
  decimal?: DecimalMark;
  /** A WHATWG name such as `windows-1250`. A byte-order mark overrides it. */
  encoding?: string;
  /** Columns to read as text, whatever they hold. */
  categorical?: readonly string[];
  /** 1 reads values as the first release did, for the models that it stored. By default they are read as today. */
  readingVersion?: number;
  /** Stops the reading, which then rejects with the reason. */
  signal?: AbortSignal;
}

/** Small files are sampled together, since one alone may show too little of a column. */
const ENOUGH_ROWS = 1000;
const MOST_SAMPLED_FILES = 32;

interface SampledTable {
  table: CellTable;
  rows: number;
  notations: Notation[];
  quotesProtect: boolean;
}

function takeSample(
  table: CellTable,
  tallyOf: (name: string) => Tally,
  { decimal, readingVersion }: TextOptions,
): SampledTable {
  const sample = table.sample as Cells;
  table.sample = undefined;
  const evidence = table.columns.map((name, position) => tallyColumn(sample, position, tallyOf(name)));
  const file = {
    points: evidence.reduce((sum, { points }) => sum + points, 0),
    commas: evidence.reduce((sum, { commas }) => sum + commas, 0),
  };
  const notations = evidence.map((own) => decimal ?? chooseNotation(own, file, table.delimiter));
  const quoting = readingVersion === 1 ? undefined : findQuoting(sample, table.origin);
  for (const [position, isText] of quoting?.statesText.entries() ?? []) {
    const tally = tallyOf(table.columns[position]);
    if (isText !== undefined) tally.statedText = isText && tally.statedText !== false;
    if (isText) tally.addQuoted(sample, position);
  }
  return { table, rows: sample.rows, notations, quotesProtect: quoting?.protectsWords === true };
}

/** A source of untyped rows, whose columns get their kinds from a sample. */
export async function openTextSource<P extends Part>(
  inputs: readonly P[],
  openTable: (input: P, warn: Warn) => Promise<CellTable>,
  options: TextOptions,
): Promise<Source> {
  const { delimiter, decimal, encoding, categorical = [], readingVersion, signal } = options;
  const firstRules = readingVersion === 1;
  const { warnings, warn } = warningList();
  const tallies = new Map<string, Tally>();
  const sampled: (SampledTable | undefined)[] = [];
  let fields: Field[] = [];
  let index = new FieldIndex(fields);
  const tallyOf = (name: string): Tally => tallies.get(index.find(name)?.name ?? '') ?? new Tally();

  async function open(file: number): Promise<CellTable> {
    const table = await openTable(inputs[file], warn);
    const names = new Set(table.columns.filter((name) => name !== ''));
    if (fields.length === 0) {
      fields = [...names].map((name) => ({ name, kind: 'number' }));
      index = new FieldIndex(fields);
      for (const name of names) tallies.set(name, new Tally(firstRules));
    }
    warnOfExtraColumn(table.name, table.columns, index, warn);
    return table;
  }

  async function* read(file: number, wanted: readonly Field[]): AsyncGenerator<Batch> {
    const { table, rows, notations, quotesProtect } =
      sampled[file] ?? takeSample(await open(file), () => new Tally(), options);
    sampled[file] = undefined;
    if (rows === 0) return;
    const positions = positionsIn(table.name, table.columns, wanted);
    const order = [...positions.keys()].sort((a, b) => positions[a] - positions[b]);
    const columns = new Map<string, CellColumn>();
    for (const [slot, k] of order.entries()) {
      const { name, kind } = wanted[k];
      columns.set(name, { name, kind, slot, notation: notations[positions[k]], tally: tallies.get(name) });
    }
    let batch: CellBatch | undefined;
    for await (const cells of table.read(order.map((k) => positions[k]))) {
      batch ??= new CellBatch(cells, columns, { quotesProtect, firstRules, locate: table.locate, warn });
      yield batch.renew();
    }
  }

  /** A file that is searched is opened again for its rows, so a stream has only its sample to tell. */
  async function settleDates(): Promise<void> {
    const doubted = settleOrders([...tallies.values()]);
    for (const name of categorical) doubted.delete(tallyOf(name));
    for (let file = 0; file < inputs.length && doubted.size > 0; file++) {
      if (sampled[file]?.rows === 0) continue;
      signal?.throwIfAborted();
      const table = sampled[file]?.table ?? (await open(file));
      if (!inputs[file].repeatable) {
        sampled[file] ??= takeSample(table, () => new Tally(), options);
        continue;
      }
      await searchOrders(table, tallyOf, doubted);
      await inputs[file].close();
      sampled[file] = undefined;
    }
  }

  try {
    if (decimal !== undefined && decimal !== '.' && decimal !== ',') {
      throw new InputError(`--decimal must be "." or ",", not "${decimal}".`);
    }
    let rows = 0;
    for (
      let file = 0;
      file < inputs.length && (rows === 0 || (rows < ENOUGH_ROWS && file < MOST_SAMPLED_FILES));
      file++
    ) {
      const sample = takeSample(await open(file), tallyOf, options);
      sampled.push(sample);
      rows += sample.rows;
      if (sample.rows === 0) await inputs[file].close();
    }
    if (fields.length === 0) throw new InputError(`There are no rows in ${sampled[0]?.table.name}.`);
    await settleDates();
    for (const field of fields) {
      const { kind, zoned, quoted } = tallyOf(field.name);
      field.kind = kind;
      if (quoted) field.quoted = quoted;
      if (kind === 'timestamp') field.utc = zoned;
    }
    for (const field of categorical.map((name) => index.find(name))) {
      if (!field) continue;
      field.kind = 'text';
      delete field.quoted;
      tallies.delete(field.name);
    }
    return concatenate({
      inputs,
      fields,
      warnings,
      read,
      settings: { delimiter, decimal, encoding, categorical, readingVersion },
      signal,
    });
  } catch (error) {
    await closeInputs(inputs);
    throw error;
  }
}
