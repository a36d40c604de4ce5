import { InputError } from '../errors.js';
import { mix32 } from '../system/random.js';
import {
  type DenseColumn,
  denseValues,
  type NumberArray,
  type NumberColumn,
  type TextColumn,
} from '../table/column.js';
import { loosely, tidied } from '../table/find-field.js';
import { readKey } from '../table/read-key.js';
import type { Batch } from '../table/source.js';
import type { Workspace } from '../workspace/workspace.js';
import { writeClusterTags } from './cluster-tags.js';
import { KeyBytes, type Keys } from './key-bytes.js';
import { type InputColumn, type Layout, MAX_MAGNITUDE } from './layout.js';
import { countLevel, type LevelCounts, levelTag } from './levels.js';
import { numberKeys } from './number-keys.js';
import { readIds } from './read-ids.js';

/** What reading notices on its way. Findings of several batches add up. */
export interface Findings {
  missing: Map<string, number>;
  levels: Map<string, LevelCounts>;
  /** Key columns with a value that is no 64-bit integer. */
  textKeys: Set<string>;
  /** The first few outcomes that `--case` made controls. */
  controls: Set<string>;
  fractionalWeights: boolean;
}

export const noFindings = (): Findings => ({
  missing: new Map(),
  levels: new Map(),
  textKeys: new Set(),
  controls: new Set(),
  fractionalWeights: false,
});

const MAX_CONTROLS_NOTED = 8;

function levelsOf(findings: Findings, column: string): LevelCounts {
  const counts = findings.levels.get(column) ?? new Map();
  findings.levels.set(column, counts);
  return counts;
}

export function addFindings(total: Findings, part: Findings): void {
  for (const [column, rows] of part.missing) total.missing.set(column, (total.missing.get(column) ?? 0) + rows);
  for (const [column, counts] of part.levels) {
    const totals = levelsOf(total, column);
    for (const [level, rows] of counts) countLevel(totals, column, level, rows);
  }
  for (const column of part.textKeys) total.textKeys.add(column);
  for (const value of part.controls) total.controls.add(value);
  total.fractionalWeights ||= part.fractionalWeights;
}

export const OUTCOME_WORDS = new Map([
  ...['1', 'true', 'yes', 'case'].map((word): [string, number] => [word, 1]),
  ...['0', 'false', 'no', 'control'].map((word): [string, number] => [word, 0]),
]);

/** Says what is wrong with a value, if anything. */
type Fault = (value: number, row: number) => string | undefined;

export const NOT_BINARY =
  'an outcome must be 0/1, true/false, yes/no or case/control. Name the value that marks a case with --case';

const binaryFault: Fault = (value) => (value === 0 || value === 1 ? undefined : NOT_BINARY);

/** The first row whose value is there and at fault; or the length. */
function firstFault(values: NumberArray, fault: Fault): number {
  let row = 0;
  while (row < values.length && (Number.isNaN(values[row]) || !fault(values[row], row))) row++;
  return row;
}

/** Rows with no key are spread out too, since any number of them must not crowd one partition. */
function writeHashes(keys: KeyBytes | undefined, firstRow: number, hashes: Float64Array): void {
  for (let row = 0; row < hashes.length; row++)
    hashes[row] = keys && !keys.gaps[row] ? keys.hash(row) : mix32(firstRow + row + 1);
}

/** Reads a batch's columns as checked numbers, and marks the rows that have a missing value. */
export class BatchValues {
  readonly findings = noFindings();
  readonly missing: Uint8Array;
  /** The column that is being read will have its missing values filled in. */
  private keepsMissing = false;

  /** `spare` is in the arena and has a place for each row. Dense doubles, and columns made from text, are returned in it. */
  constructor(
    private readonly batch: Batch,
    private readonly layout: Layout,
    private readonly spare: Float64Array,
    private readonly workspace: Workspace,
  ) {
    this.missing = new Uint8Array(batch.rows);
  }

  /**
   * Also leaves in `spare` the hash of each row's unit. `firstRow` rows came before this batch. With `first` off, another
   * reader of the same rows counts the missing values and keeps the keys.
   */
  async keys(firstRow: number, first: boolean): Promise<Keys | undefined> {
    const { batch, layout, spare } = this;
    const sets = layout.unit === 'set';
    let keys: KeyBytes | undefined;
    for (const name of first || sets ? layout.roles.set : []) {
      const column = await readKey(batch, name, layout.readingVersion);
      const numbers = layout.roles.set.length === 1 ? numberKeys(this.workspace, column, spare) : undefined;
      if (numbers) {
        if (!sets) writeHashes(undefined, firstRow, spare);
        return numbers;
      }
      keys = new KeyBytes(batch.rows, column, keys, (row) => first && this.markMissing(name, row));
      if (!keys.integers) this.findings.textKeys.add(name);
    }
    writeHashes(sets ? keys : undefined, firstRow, spare);
    return keys;
  }

  /** The low words of 64-bit ids and then the high ones, NaN where there is no id. `words` is spare room. */
  async *ids(name: string, words: Int32Array): AsyncIterable<Float64Array> {
    const { spare } = this;
    const gaps: number[] = [];
    await readIds(this.batch, name, words, (row) => {
      this.markMissing(name, row);
      gaps.push(row);
    });
    for (const half of [0, 1]) {
      for (let row = 0; row < spare.length; row++) spare[row] = words[2 * row + half];
      for (const row of gaps) spare[row] = Number.NaN;
      yield spare;
    }
  }

  /** A feature's column, or one that terms are made of. Text comes as `tags`. */
  async input({ name, text, positive, imputed }: InputColumn): Promise<NumberColumn> {
    this.keepsMissing = imputed === true;
    const fault = (value: number): string | undefined => (value > 0 ? undefined : `log(${name}) needs values above 0`);
    const column = await (text ? this.tags(name) : positive ? this.checked(name, fault) : this.numbers(name));
    this.keepsMissing = false;
    return column;
  }

  async numbers(name: string): Promise<NumberColumn> {
    const column = await this.batch.numbers(name);
    const { values } = column;
    if (!(values instanceof Float64Array || values instanceof Float32Array)) return column;
    this.spare.set(values);
    for (
      let k = this.firstOddValue(0, values.length);
      k < values.length;
      k = this.firstOddValue(k + 1, values.length)
    ) {
      const row = column.type === 'sparse' ? column.rows[k] : k;
      if (Number.isNaN(values[k])) this.markMissing(name, row);
      else if (Number.isFinite(values[k]))
        this.refuse(name, row, values[k], 'values above 1e150 overflow. Rescale the column');
      else this.refuse(name, row, 'an infinite value', 'a model cannot use it. Correct it, or make it missing');
    }
    return column.type === 'dense' && values instanceof Float64Array ? { type: 'dense', values: this.spare } : column;
  }

  async checked(name: string, fault: Fault): Promise<DenseColumn> {
    const values = denseValues(await this.numbers(name));
    const row = firstFault(values, fault);
    if (row < values.length) this.refuse(name, row, values[row], fault(values[row], row) as string);
    return { type: 'dense', values };
  }

  /** The two halves of each row's cluster tag. */
  async *clusterTags(name: string): AsyncIterable<Float64Array> {
    const { spare } = this;
    const column = await readKey(this.batch, name, this.layout.readingVersion);
    for (const half of [0, 1]) {
      writeClusterTags(column, half, spare);
      if (half === 0)
        for (let row = 0; row < spare.length; row++) if (Number.isNaN(spare[row])) this.markMissing(name, row);
      yield spare;
    }
  }

  /** As `tags`, for a column of keys. */
  async foldTags(name: string): Promise<DenseColumn> {
    const column = await readKey(this.batch, name, this.layout.readingVersion);
    return this.tags(name, column.type === 'text' ? column : undefined);
  }

  /** Each row's `levelTag`. `text` is the column, if it has been read. */
  tags(name: string, text?: TextColumn): Promise<DenseColumn> {
    const counts = levelsOf(this.findings, name);
    return this.fromText(
      name,
      (level, rows) => {
        countLevel(counts, name, level, rows);
        return levelTag(level);
      },
      text,
    );
  }

  outcome(rangeFault: (value: number) => string | undefined): Promise<DenseColumn> {
    const name = this.layout.roles.outcome;
    const { type, text, caseValue } = this.layout.outcome;
    if (type === 'label') return this.tags(name);
    if (caseValue !== undefined) return this.fromText(name, (level) => Number(this.isCase(level, caseValue)));
    if (type === 'number' || (type === 'proportion' && !text)) return this.checked(name, rangeFault);
    if (!text) return this.checked(name, binaryFault);
    return this.fromText(
      name,
      (level, _rows, row) => OUTCOME_WORDS.get(loosely(level)) ?? this.refuse(name, row, `"${level}"`, NOT_BINARY),
    );
  }

  /** The first index from `from` of a missing, infinite or huge value in `spare`; or `end`. */
  private firstOddValue(from: number, end: number): number {
    return this.workspace.arena.kernels.firstOddValue(this.spare.byteOffset, from, end, MAX_MAGNITUDE);
  }

  private isCase(level: string, caseValue: string): boolean {
    const folded = loosely(level);
    const isCase = folded === loosely(caseValue) || Number(level) === Number(caseValue);
    if (!isCase && this.findings.controls.size < MAX_CONTROLS_NOTED) this.findings.controls.add(folded);
    return isCase;
  }

  /** Calls `convert` once for each level in use, trimmed, with its number of rows and the first of them. */
  private async fromText(
    name: string,
    convert: (level: string, rows: number, firstRow: number) => number,
    text?: TextColumn,
  ): Promise<DenseColumn> {
    const { codes, levels } = text ?? (await this.batch.text(name));
    const uses = new Int32Array(levels.length);
    for (const code of codes) if (code >= 0) uses[code]++;
    const numbers = new Float64Array(levels.length);
    for (let row = 0; row < codes.length; row++) {
      const code = codes[row];
      if (code >= 0 && uses[code] > 0) {
        const level = tidied(levels[code]);
        numbers[code] = level === '' ? Number.NaN : convert(level, uses[code], row);
        uses[code] = 0;
      }
      this.spare[row] = code < 0 ? Number.NaN : numbers[code];
      if (Number.isNaN(this.spare[row])) this.markMissing(name, row);
    }
    return { type: 'dense', values: this.spare };
  }

  private markMissing(name: string, row: number): void {
    if (this.keepsMissing) return;
    if (this.layout.missing === 'error')
      this.refuse(name, row, 'no value', '--missing is "error". Fill it in, or use --missing drop');
    this.missing[row] = 1;
    this.findings.missing.set(name, (this.findings.missing.get(name) ?? 0) + 1);
  }

  private refuse(name: string, row: number, value: number | string, reason: string): never {
    throw new InputError(`${this.batch.locate(row)}: column "${name}" has ${value}, but ${reason}.`);
  }
}
