import { levelFinder } from '../design/levels.js';
import { expandTerm, findMisfits } from '../design/term-columns.js';
import { InputError } from '../errors.js';
import { featuresIn, hasTextIds, type InputCoding, inputName, type TermCoding } from '../model/coding.js';
import type { Coefficients, FittedPath } from '../model/fitted.js';
import type { NumberColumn, TextColumn } from '../table/column.js';
import { copyColumn } from '../table/copy-column.js';
import type { Unit } from './new-data.js';

/** An entry that is made of several columns, or of a function of one. It is added once its last part has been read. */
interface Product {
  coding: TermCoding;
  /** By feature × predictors + predictor. */
  coefficients: Float64Array;
}

/** What one numeric column, or the covariate with that id, adds to η: `coefficients[predictor]` times its value. */
export interface NumberTerm {
  kind: 'number' | 'covariate';
  column: string;
  coefficients: Float64Array;
  unit?: Unit;
  /** What stands in for a missing value. */
  mean?: number;
  /** The column is the next part of this, and has no coefficients of its own. */
  product?: Product;
}

/** What one text column adds to η: `coefficients[level × predictors + predictor]`, which is 0 for the first level. */
export interface TextTerm {
  kind: 'text';
  column: string;
  coefficients: Float64Array;
  /** The level that a text stands for, or -1. */
  levelOf(text: string): number;
  /** The level of a missing value, or -1. */
  missing: number;
  product?: Product;
}

export type Term = NumberTerm | TextTerm;

const MISSING = 1;
const UNSEEN = 2;
/** No fault: the row gets a score. */
const IMPUTED = 4;

function termOf(input: InputCoding, coefficients: Float64Array, product?: Product): Term {
  const shared = { column: inputName(input), coefficients, product };
  if (input.kind !== 'text')
    return { ...shared, kind: input.kind, unit: input.kind === 'number' ? input.unit : undefined, mean: input.mean };
  return { ...shared, kind: 'text', levelOf: levelFinder(input), missing: input.levels.indexOf(input.missing ?? '') };
}

// These return Σ(x − x): 0, or NaN where some value is not finite, whose row is marked afterwards. Any step after the
// loop would make V8 throw its compiled code away at each column.

function addDense(eta: Float64Array, values: ArrayLike<number>, coefficient: number): number {
  let zero = 0;
  for (let row = 0, rows = values.length; row < rows; row++) {
    const value = values[row];
    eta[row] += value * coefficient;
    zero += value - value;
  }
  return zero;
}

function addSparse(eta: Float64Array, rows: ArrayLike<number>, values: ArrayLike<number>, coefficient: number): number {
  let zero = 0;
  for (let k = 0; k < rows.length; k++) {
    eta[rows[k]] += values[k] * coefficient;
    zero += values[k] - values[k];
  }
  return zero;
}

/**
 * η for a run of rows, one column at a time: `begin`, then each of `terms` in order, then `end`. Training adds in the
 * same order (features, offset, intercept), so equal rows get bit-equal η and no tie with a threshold flips.
 */
export class LinearPredictor {
  /** Only the columns with a non-zero coefficient, then the offset. A column comes once for each entry that uses it. */
  readonly terms: Term[] = [];
  /** One array for each linear predictor. NaN for a row that cannot be scored. */
  eta: Float64Array[];
  /** The model's covariate ids are text. */
  readonly textIds: boolean;
  rowsMissing = 0;
  rowsUnseen = 0;
  rowsImputed = 0;
  firstUnseen: { column: string; level: string; place: string } | undefined;
  /** The raw values of the parts of a product that have been read so far. */
  private parts: NumberColumn[] = [];
  private faults = new Uint8Array(0);
  private locate: (row: number) => string = String;
  private readonly intercepts: Float64Array;

  constructor(
    { coding, classes, roles }: Pick<FittedPath, 'coding' | 'classes' | 'roles'>,
    { indices, values, intercepts }: Coefficients,
  ) {
    const predictors = classes?.length ?? 1;
    this.eta = Array.from({ length: predictors }, () => new Float64Array(0));
    this.intercepts = intercepts;
    this.textIds = hasTextIds(coding);
    let [start, k] = [0, 0];
    for (const entry of coding) {
      const reference = entry.kind === 'text' ? predictors : 0;
      const end = start + predictors * featuresIn(entry);
      if (indices[k] < end) {
        const coefficients = new Float64Array(reference + end - start);
        for (; indices[k] < end; k++) coefficients[reference + indices[k] - start] = values[k];
        if (entry.kind !== 'term') this.terms.push(termOf(entry, coefficients));
        else
          for (const { input } of entry.parts)
            this.terms.push(termOf(input, new Float64Array(), { coding: entry, coefficients }));
      }
      start = end;
    }
    if (roles.offset !== undefined) {
      this.terms.push({ kind: 'number', column: roles.offset, coefficients: new Float64Array(predictors).fill(1) });
    }
  }

  begin(rows: number, locate: (row: number) => string): void {
    if (rows !== this.faults.length) {
      const fits = rows <= this.faults.buffer.byteLength;
      this.faults = fits ? new Uint8Array(this.faults.buffer, 0, rows) : new Uint8Array(rows);
      this.eta = this.eta.map(({ buffer }) => (fits ? new Float64Array(buffer, 0, rows) : new Float64Array(rows)));
    }
    this.faults.fill(0);
    for (const eta of this.eta) eta.fill(0);
    this.locate = locate;
    this.parts = [];
  }

  addNumbers(term: NumberTerm, column: NumberColumn): void {
    const { mean, product } = term;
    if (product) {
      this.markOddValues(term, column);
      this.addPart(product, copyColumn(column) as NumberColumn);
      return;
    }
    const hasGaps = mean !== undefined && column.values.some(Number.isNaN);
    const values = hasGaps ? Float64Array.from(column.values, (x) => (Number.isNaN(x) ? mean : x)) : column.values;
    const rows = column.type === 'sparse' ? column.rows : undefined;
    let probe = 0;
    for (let predictor = 0; predictor < this.eta.length; predictor++) {
      const [eta, coefficient] = [this.eta[predictor], term.coefficients[predictor]];
      probe = rows ? addSparse(eta, rows, values, coefficient) : addDense(eta, values, coefficient);
    }
    if (hasGaps || probe !== 0) this.markOddValues(term, column);
  }

  addText(term: TextTerm, { codes, levels }: TextColumn): void {
    const known = levels.map(term.levelOf);
    const found = new Float64Array(codes.length);
    for (let row = 0; row < codes.length; row++) {
      const code = codes[row];
      let level = code < 0 ? -1 : known[code];
      if (level < 0 && (code < 0 || levels[code].trim() === '')) {
        level = term.missing;
        this.faults[row] |= level < 0 ? MISSING : IMPUTED;
      } else if (level < 0) this.markUnseen(term.column, levels[code], row);
      found[row] = level < 0 ? Number.NaN : level;
    }
    if (term.product) {
      this.addPart(term.product, { type: 'dense', values: found });
      return;
    }
    const predictors = this.eta.length;
    for (let predictor = 0; predictor < predictors; predictor++) {
      const eta = this.eta[predictor];
      for (let row = 0; row < found.length; row++)
        if (found[row] >= 0) eta[row] += term.coefficients[found[row] * predictors + predictor];
    }
  }

  end(): Float64Array[] {
    const { faults } = this;
    for (let predictor = 0; predictor < this.eta.length; predictor++) {
      const eta = this.eta[predictor];
      const intercept = this.intercepts[predictor] ?? 0;
      for (let row = 0; row < eta.length; row++) {
        const isScored = (faults[row] & ~IMPUTED) === 0;
        eta[row] = isScored ? eta[row] + intercept : Number.NaN;
        if (isScored && !Number.isFinite(eta[row])) {
          throw new InputError(`The values at ${this.locate(row)} are too large to score. Correct them.`);
        }
      }
    }
    for (let row = 0; row < faults.length; row++) {
      if (faults[row] & UNSEEN) this.rowsUnseen++;
      else if (faults[row] & MISSING) this.rowsMissing++;
      else if (faults[row] !== 0) this.rowsImputed++;
    }
    return this.eta;
  }

  private markOddValues(term: NumberTerm, column: NumberColumn): void {
    const { values } = column;
    for (let k = 0; k < values.length; k++) {
      if (Number.isFinite(values[k])) continue;
      const row = column.type === 'sparse' ? column.rows[k] : k;
      if (!Number.isNaN(values[k]))
        throw new InputError(
          `Column "${term.column}" is infinite at ${this.locate(row)}. Correct it or leave it empty.`,
        );
      const isUnjoined = column.type === 'sparse' && column.unjoined?.has(row);
      this.faults[row] |= term.mean === undefined || isUnjoined ? MISSING : IMPUTED;
    }
  }

  private markUnseen(column: string, level: string, row: number): void {
    this.faults[row] |= UNSEEN;
    this.firstUnseen ??= { column, level, place: this.locate(row) };
  }

  private addPart({ coding, coefficients }: Product, column: NumberColumn): void {
    const part = coding.parts[this.parts.length];
    const name = inputName(part.input);
    findMisfits(part, column, (row, value) => {
      if (part.transform?.kind === 'cut') this.markUnseen(name, String(value), row);
      else
        throw new InputError(
          `Column "${name}" has ${value} at ${this.locate(row)}, but log(${name}) needs values above 0.`,
        );
    });
    if (this.parts.push(column) < coding.parts.length) return;
    const predictors = this.eta.length;
    expandTerm(coding, this.parts.splice(0), this.faults.length, (feature, rows, values) => {
      for (let predictor = 0; predictor < predictors; predictor++)
        addSparse(this.eta[predictor], rows, values, coefficients[feature * predictors + predictor]);
    });
  }
}

/** The long sparse covariates that have a coefficient. */
export const covariatesUsed = ({ terms }: LinearPredictor): string[] => [
  ...new Set(terms.filter(({ kind }) => kind === 'covariate').map(({ column }) => column)),
];
