import { InputError } from '../errors.js';
import { hasTextIds } from '../model/coding.js';
import type { Coefficients, FittedPath } from '../model/fitted.js';
import type { NumberColumn, TextColumn } from '../table/column.js';
import { levelFinder, type Unit } from './new-data.js';

/** What one numeric column, or the covariate with that id, adds to η: `coefficients[predictor]` times its value. */
export interface NumberTerm {
  kind: 'number' | 'covariate';
  column: string;
  coefficients: Float64Array;
  unit?: Unit;
}

/** What one text column adds to η: `coefficients[level × predictors + predictor]`, which is 0 for the first level. */
export interface TextTerm {
  kind: 'text';
  column: string;
  coefficients: Float64Array;
  /** The level that a text stands for, or -1. */
  levelOf(text: string): number;
}

export type Term = NumberTerm | TextTerm;

const MISSING = 1;
const UNSEEN = 2;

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
  /** Only the columns with a non-zero coefficient, then the offset. */
  readonly terms: Term[] = [];
  /** One array for each linear predictor. NaN for a row that cannot be scored. */
  eta: Float64Array[];
  /** The model's covariate ids are text. */
  readonly textIds: boolean;
  rowsMissing = 0;
  rowsUnseen = 0;
  firstUnseen: { column: string; level: string; place: string } | undefined;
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
      const end = start + predictors * (entry.kind === 'text' ? Math.max(0, entry.levels.length - 1) : 1);
      if (indices[k] < end) {
        const coefficients = new Float64Array(reference + end - start);
        for (; indices[k] < end; k++) coefficients[reference + indices[k] - start] = values[k];
        if (entry.kind === 'covariate') this.terms.push({ kind: 'covariate', column: entry.id, coefficients });
        else if (entry.kind === 'number') this.terms.push({ ...entry, coefficients });
        else this.terms.push({ kind: 'text', column: entry.column, coefficients, levelOf: levelFinder(entry) });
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
  }

  addNumbers(term: NumberTerm, column: NumberColumn): void {
    const { values } = column;
    const rows = column.type === 'sparse' ? column.rows : undefined;
    const count = rows?.length ?? values.length;
    let probe = 0;
    for (let predictor = 0; predictor < this.eta.length; predictor++) {
      const [eta, coefficient] = [this.eta[predictor], term.coefficients[predictor]];
      probe = rows ? addSparse(eta, rows, values, coefficient) : addDense(eta, values, coefficient);
    }
    for (let k = 0; probe !== 0 && k < count; k++) {
      const row = rows ? rows[k] : k;
      if (Number.isNaN(values[k])) this.faults[row] |= MISSING;
      else if (!Number.isFinite(values[k]))
        throw new InputError(
          `Column "${term.column}" is infinite at ${this.locate(row)}. Correct it or leave it empty.`,
        );
    }
  }

  addText(term: TextTerm, { codes, levels }: TextColumn): void {
    const predictors = this.eta.length;
    const known = levels.map(term.levelOf);
    for (let predictor = 0; predictor < predictors; predictor++) {
      const eta = this.eta[predictor];
      for (let row = 0; row < codes.length; row++) {
        const code = codes[row];
        if (code < 0) {
          this.faults[row] |= MISSING;
        } else if (known[code] < 0) {
          this.faults[row] |= UNSEEN;
          this.firstUnseen ??= { column: term.column, level: levels[code], place: this.locate(row) };
        } else {
          eta[row] += term.coefficients[known[code] * predictors + predictor];
        }
      }
    }
  }

  end(): Float64Array[] {
    const { faults } = this;
    for (let predictor = 0; predictor < this.eta.length; predictor++) {
      const eta = this.eta[predictor];
      const intercept = this.intercepts[predictor] ?? 0;
      for (let row = 0; row < eta.length; row++) {
        eta[row] = faults[row] === 0 ? eta[row] + intercept : Number.NaN;
        if (faults[row] === 0 && !Number.isFinite(eta[row])) {
          throw new InputError(`The values at ${this.locate(row)} are too large to score. Correct them.`);
        }
      }
    }
    for (let row = 0; row < faults.length; row++) {
      if (faults[row] & UNSEEN) this.rowsUnseen++;
      else if (faults[row] !== 0) this.rowsMissing++;
    }
    return this.eta;
  }
}

/** The long sparse covariates that have a coefficient. */
export const covariatesUsed = ({ terms }: LinearPredictor): string[] =>
  terms.filter(({ kind }) => kind === 'covariate').map(({ column }) => column);
