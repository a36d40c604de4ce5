import { isNumeric } from '../../../connectors/where/value.js';
import type { ColumnPiece, SpillFile } from '../../../src/matching/spill-file.js';
import type { Column } from '../../../src/table/column.js';
import type { Batch, Field } from '../../../src/table/source.js';
import { CODE } from '../score/kept-columns.js';

/** A cohort's column on its way to the result. Its type is settled by all its rows, so that their order cannot matter. */
export class CopiedColumn {
  readonly pieces: ColumnPiece[] = [];
  private holdsCodes = false;
  private holdsFractions = false;

  constructor(
    private readonly given: Field,
    private readonly file: SpillFile,
  ) {}

  get field(): Field {
    const { rowIndex, ...field } = this.given;
    if (this.holdsCodes || field.quoted === 'levels') return { name: field.name, kind: 'text' };
    return this.holdsFractions ? { name: field.name, kind: 'number' } : field;
  }

  /** Keeps a column of ids, in which 1.1 and 1.10 are two. */
  addKeys(column: Column): void {
    if (column.type === 'text' && isNumeric(this.given.kind)) this.holdsCodes = true;
    this.add(column);
  }

  async read(batch: Batch): Promise<void> {
    const { name, kind } = this.given;
    if (kind === 'boolean' || kind === 'date') return this.add(await batch.numbers(name));
    const column = await batch.exact(name);
    if (column.type !== 'text') return this.add(kind === 'text' ? await batch.text(name) : column);
    if (!isNumeric(kind)) return this.add(column);
    // The reader refuses what is no number, with its place, and knows the other spellings.
    if (column.levels.some((level) => !Number.isFinite(Number(level)))) return this.add(await batch.numbers(name));
    this.holdsCodes ||= column.levels.some((level) => CODE.test(level));
    this.holdsFractions ||= column.levels.some((level) => !/^(?:0|-?[1-9]\d*)$/.test(level));
    this.add(column);
  }

  private add(column: Column): void {
    if (this.given.kind === 'integer' && (column.type === 'dense' || column.type === 'sparse'))
      this.holdsFractions ||= hasFraction(column.values);
    this.pieces.push(this.file.appendColumn(column));
  }
}

function hasFraction(values: ArrayLike<number>): boolean {
  for (let row = 0; row < values.length; row++) if (Math.floor(values[row]) < values[row]) return true;
  return false;
}
