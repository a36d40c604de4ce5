import { MAX_MAGNITUDE } from '../design/layout.js';
import { expandTerm, findMisfits } from '../design/term-columns.js';
import { InputError } from '../errors.js';
import { inputName, type TermPart, termName } from '../model/coding.js';
import { FIRST_FEATURE } from '../store/manifest.js';
import { bytesOf } from '../system/bytes-of.js';
import type { NumberColumn } from '../table/column.js';
import type { StoreFiles } from '../workspace/workspace.js';
import type { Derivation, PartSource } from './grouping-job.js';

/** Takes a partition's stored columns, one after the other. `BlockWriter` explains the members. */
export interface ColumnWriter {
  readonly values: Float64Array;
  addDense(): void;
  addSparse(rows: Int32Array, first: number, end: number, ones: boolean): void;
}

const HELD_BYTES = 4_000_000;

export const heldFile = (partition: number): string => `held-${partition}`;

/** Columns that wait for the terms that are made of them: in memory while they are few, and then in a file. */
class HeldColumns {
  private readonly columns = new Map<number, () => NumberColumn>();
  private inMemory = 0;
  private inFile = 0;

  constructor(
    private readonly files: StoreFiles,
    private readonly file: string,
    private readonly length: number,
  ) {}

  /** The arrays must be the holder's to keep. With no `rows` the column is dense. */
  put(column: number, values: Float64Array, rows?: Uint32Array): void {
    const { length } = this;
    const loadValues = this.keep(values, Float64Array);
    const loadRows = rows && this.keep(rows, Uint32Array);
    this.columns.set(column, () =>
      loadRows
        ? { type: 'sparse', length, rows: loadRows(), values: loadValues() }
        : { type: 'dense', values: loadValues() },
    );
  }

  /** A column that was never put has only zeros. */
  get(column: number): NumberColumn {
    const { length } = this;
    return (
      this.columns.get(column)?.() ?? { type: 'sparse', length, rows: new Uint32Array(), values: new Float64Array() }
    );
  }

  close(): void {
    if (this.inFile > 0) this.files.create(this.file);
  }

  private keep<Values extends Float64Array | Uint32Array>(
    array: Values,
    Type: new (length: number) => Values,
  ): () => Values {
    if (this.inMemory + array.byteLength > HELD_BYTES && array.length > 0) return this.spill(array, Type);
    this.inMemory += array.byteLength;
    return () => array;
  }

  private spill<Values extends Float64Array | Uint32Array>(
    array: Values,
    Type: new (length: number) => Values,
  ): () => Values {
    const { files, file, inFile: position } = this;
    const { length } = array;
    if (position === 0) files.create(file);
    files.write(file, bytesOf(array), position);
    this.inFile += array.byteLength;
    return () => {
      const loaded = new Type(length);
      files.read(file, bytesOf(loaded), position);
      return loaded;
    };
  }
}

/** Passes the input columns on with their missing values filled in, and then adds the columns of the terms. */
export class TermWriter implements ColumnWriter {
  readonly values: Float64Array;
  /** Values filled in, by stored column. */
  readonly imputed = new Map<number, number>();
  private readonly rows: number;
  private readonly held: HeldColumns;
  /** The numeric columns whose values some term needs, beyond which of them are missing. */
  private readonly needed = new Set<number>();
  /** For the column of each level of a text that some term needs: the text's first column, and how many levels it has. */
  private readonly texts = new Map<number, { first: number; levels: number }>();
  private codes = new Float64Array(0);
  private column = FIRST_FEATURE;

  constructor(
    private readonly writer: ColumnWriter,
    private readonly derivation: Derivation,
    files: StoreFiles,
    partition: number,
    private readonly locate: (row: number) => string,
  ) {
    this.values = writer.values;
    this.rows = writer.values.length - 1;
    this.held = new HeldColumns(files, heldFile(partition), this.rows);
    for (const { coding, sources } of derivation.terms) {
      for (const [k, { column, levels }] of sources.entries()) {
        if (!levels && coding.parts[k].transform?.kind !== 'missing') this.needed.add(column);
        if (!levels || this.texts.has(column)) continue;
        const text = { first: column, levels: levels.length };
        for (let level = 0; level < levels.length; level++) this.texts.set(column + level, text);
      }
    }
  }

  addDense(): void {
    this.takeNumbers(undefined);
    this.writer.addDense();
    this.column++;
  }

  addSparse(list: Int32Array, first: number, end: number, ones: boolean): void {
    const rows = list.subarray(first, end);
    if (ones) this.takeFlags(rows);
    else this.takeNumbers(rows);
    this.writer.addSparse(list, first, end, ones);
    this.column++;
  }

  addTerms(): void {
    const { values } = this;
    for (const { coding, sources } of this.derivation.terms) {
      const columns = coding.parts.map((part, k) => this.valuesOf(part, sources[k]));
      expandTerm(coding, columns, this.rows, (_, rows, products) => {
        for (let k = 0; k < rows.length; k++) {
          if (!(Math.abs(products[k]) <= MAX_MAGNITUDE))
            throw new InputError(
              `The term ${termName(coding)} has values above 1e150, which overflow. Rescale its columns.`,
            );
          values[rows[k]] = products[k];
        }
        this.writer.addSparse(rows, 0, rows.length, false);
      });
    }
    this.held.close();
  }

  private takeFlags(rows: Int32Array): void {
    const { column } = this;
    if (this.needed.has(column)) this.held.put(column, new Float64Array(rows.length).fill(1), new Uint32Array(rows));
    if (rows.length > 0 && this.derivation.missingLevels.has(column)) this.imputed.set(column, rows.length);
    const text = this.texts.get(column);
    if (!text) return;
    if (column === text.first) this.codes = new Float64Array(this.rows);
    for (const row of rows) this.codes[row] = column - text.first;
    if (column === text.first + text.levels - 1) this.held.put(text.first, this.codes);
  }

  private takeNumbers(rows: Int32Array | undefined): void {
    const { values, column, held } = this;
    const isNeeded = this.needed.has(column);
    if (isNeeded && rows)
      held.put(
        column,
        Float64Array.from(rows, (row) => values[row]),
        new Uint32Array(rows),
      );
    else if (isNeeded) held.put(column, values.slice(0, this.rows));
    const mean = this.derivation.means.get(column);
    if (mean === undefined) return;
    const gaps: number[] = [];
    for (let k = 0, count = rows?.length ?? this.rows; k < count; k++) {
      const row = rows ? rows[k] : k;
      if (!Number.isNaN(values[row])) continue;
      values[row] = mean;
      gaps.push(row);
    }
    if (gaps.length === 0) return;
    this.imputed.set(column, gaps.length);
    if (!isNeeded) held.put(column, new Float64Array(gaps.length).fill(Number.NaN), Uint32Array.from(gaps));
  }

  private valuesOf(part: TermPart, { column, levels, names }: PartSource): NumberColumn {
    const held = this.held.get(column);
    const name = inputName(part.input);
    const unseen = (what: string): never => {
      throw new InputError(
        `Column "${name}" has ${what}, which the model never saw. Leave those rows out with --where.`,
      );
    };
    if (levels) {
      const indexOf = (code: number): number =>
        levels[code] >= 0 ? levels[code] : unseen(`the level "${names?.[code].slice(0, 80)}"`);
      return { type: 'dense', values: held.values.map(indexOf) };
    }
    findMisfits(part, held, (row, value) => {
      if (part.transform?.kind === 'cut') unseen(`${value}, in a band`);
      throw new InputError(`log(${name}) needs values above 0, but ${this.locate(row)} has ${value}.`);
    });
    return held;
  }
}
