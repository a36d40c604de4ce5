import { Transform, type TransformCallback } from 'node:stream';
import { timeValue } from '../../../connectors/text/dates.js';
import { booleanValue, isMissing, standardNumber } from '../../../connectors/text/spellings.js';
import { DAY_MS } from '../../../connectors/where/value.js';
import { InputError } from '../../../src/errors.js';
import { covariatesUsed } from '../../../src/prediction/linear-predictor.js';
import type { Unit } from '../../../src/prediction/new-data.js';
import { type ScoreColumns, scoreColumns } from '../../../src/prediction/score-columns.js';
import { type Column, denseValues, type NumberColumn } from '../../../src/table/column.js';
import { FieldIndex } from '../../../src/table/find-field.js';
import { matchingFields, selectFields } from '../../../src/table/select-fields.js';
import { type Checked, checkOptions } from '../../runtime/options/options.js';
import { type ScoreStreamOptions, scoreStreamOptions } from './options.js';
import { openScorer, requireNoClash, type Scorer, scoringWarnings } from './scorer.js';

const NO_COVARIATES =
  'This model uses long sparse covariates, which a stream of rows lacks. Use score, with covariates.';

type Row = Record<string, unknown>;

/** Takes row objects, or arrays of them that are whole sets, and gives one object of scores for each row, in order. */
export interface ScoreStream extends Transform {
  /** Complete once the stream has ended. */
  readonly warnings: readonly string[];
}

/** Undefined where the value is no number. */
function toNumber(value: unknown): number | undefined {
  if (value === null || value === undefined) return Number.NaN;
  if (typeof value !== 'string')
    return ['number', 'bigint', 'boolean'].includes(typeof value) ? Number(value) : undefined;
  const text = value.trim();
  if (isMissing(text)) return Number.NaN;
  // One row cannot tell whether 1,234 is a thousand or one.
  const number = text.includes(',') ? Number.NaN : Number(standardNumber(text, '.') ?? booleanValue(text));
  return Number.isNaN(number) ? undefined : number;
}

/** As `toNumber`, for a column of dates or timestamps. A plain number is taken to be in the model's unit. */
function toTime(value: unknown, unit: Unit): number | undefined {
  const milliseconds = value instanceof Date ? value.getTime() : timeValue(String(value).trim());
  if (!Number.isNaN(milliseconds)) return unit === 'days' ? milliseconds / DAY_MS : milliseconds;
  return typeof value === 'string' && !isMissing(value.trim()) ? undefined : toNumber(value);
}

function valueAt(column: Column, row: number): string | number | null {
  if (column.type === 'text') return column.levels[column.codes[row]] ?? null;
  const value = denseValues(column as NumberColumn)[row];
  return Number.isNaN(value) ? null : value;
}

function softmax(eta: Float64Array): Float64Array {
  const largest = eta.reduce((most, value) => (Number.isNaN(value) ? most : Math.max(most, value)), -Infinity);
  const odds = eta.map((value) => Math.exp(value - largest));
  const total = odds.reduce((sum, value) => sum + (value || 0), 0);
  return odds.map((value) => value / total);
}

class RowScorer extends Transform implements ScoreStream {
  private scorer?: Scorer;
  /** For a lone row and for a whole set, each made when first needed. */
  private readonly scores = new Map<boolean, ScoreColumns>();
  /** Every property seen so far. Rows may leave out what is missing, so a name can turn up late. */
  private readonly seen = new Set<string>();
  private index = new FieldIndex([]);
  private kept: string[] = [];
  private rows = 0;
  private readonly notes = new Set<string>();

  constructor(private readonly options: Checked<typeof scoreStreamOptions>) {
    super({ objectMode: true, signal: options.signal });
  }

  get warnings(): string[] {
    const ofScores = [...this.scores.values()].flatMap((scores) => scores.warnings?.() ?? []);
    return this.scorer ? [...scoringWarnings(this.scorer), ...ofScores, ...this.notes] : [];
  }

  override _construct(done: (error?: Error) => void): void {
    openScorer(this.options).then((scorer) => {
      this.scorer = scorer;
      done(covariatesUsed(scorer.predictor).length > 0 ? new InputError(NO_COVARIATES) : undefined);
    }, done);
  }

  override _transform(chunk: Row | Row[], _: BufferEncoding, done: TransformCallback): void {
    this.scoreChunk(chunk, this.scorer as Scorer).then(() => done(), done);
  }

  override _flush(done: TransformCallback): void {
    try {
      if (this.rows > 0) {
        for (const { column } of this.scorer?.predictor.terms ?? []) this.index.require(column, 'the model');
        selectFields(this.index, this.options.keep ?? [], '--keep');
      }
    } catch (error) {
      done(error as Error);
      return;
    }
    done();
  }

  private async scoreChunk(chunk: Row | Row[], scorer: Scorer): Promise<void> {
    const isSet = Array.isArray(chunk) && scorer.family.conditional;
    const rows = Array.isArray(chunk) ? chunk : [chunk];
    if (rows.length === 0) return;
    const scores = this.scores.get(isSet) ?? (await this.prepareScores(isSet, scorer));
    this.noteNames(rows, scores);
    const eta = this.predict(rows, scorer);
    const columns = scores.compute(eta, isSet ? softmax(eta[0]) : undefined);
    this.rows += rows.length;
    const scored = rows.map((row, k) =>
      Object.fromEntries([
        ...this.kept.map((name) => [name, Object.hasOwn(row, name) ? row[name] : null]),
        ...scores.fields.map(({ name }, field) => [name, valueAt(columns[field], k)]),
      ]),
    );
    for (const row of scored) this.push(row);
  }

  private async prepareScores(isSet: boolean, { path, fit, family }: Scorer): Promise<ScoreColumns> {
    const probability = this.options.probability && (isSet || !family.conditional);
    const scores = await scoreColumns(path, fit, { ...this.options, probability });
    this.scores.set(isSet, scores);
    return scores;
  }

  private noteNames(rows: Row[], scores: ScoreColumns): void {
    const known = this.seen.size;
    for (const [k, row] of rows.entries()) {
      if (typeof row !== 'object' || row === null || Array.isArray(row) || ArrayBuffer.isView(row)) {
        throw new InputError(`Row ${this.rows + k + 1} is not an object. Write row objects, or arrays of them.`);
      }
      for (const name of Object.keys(row)) this.seen.add(name);
    }
    if (this.seen.size === known) return;
    this.index = new FieldIndex([...this.seen].map((name) => ({ name, kind: 'other' })));
    const matches = (this.options.keep ?? []).flatMap((pattern) => matchingFields(this.index, pattern));
    this.kept = [...new Set(matches.map((field) => field.name))];
    requireNoClash(this.kept, scores.fields);
  }

  private predict(rows: Row[], { predictor }: Scorer): Float64Array[] {
    const locate = (row: number): string => `row ${this.rows + row + 1}`;
    predictor.begin(rows.length, locate);
    for (const term of predictor.terms) {
      const name = this.index.find(term.column)?.name ?? term.column;
      const given = rows.map((row) => (Object.hasOwn(row, name) ? row[name] : null));
      if (term.kind === 'text') {
        const codes = Int32Array.from(given, (value, k) => ((value ?? '') === '' || Number.isNaN(value) ? -1 : k));
        predictor.addText(term, { type: 'text', codes, levels: given.map(String) });
        continue;
      }
      const values = new Float64Array(rows.length);
      for (const [k, value] of given.entries()) {
        const number = term.unit ? toTime(value, term.unit) : toNumber(value);
        if (number === undefined) {
          throw new InputError(
            `Column "${name}" must hold ${term.unit ? 'dates' : 'numbers'}, but ${locate(k)} has "${String(value).slice(0, 80)}".`,
          );
        }
        if (term.unit && !Number.isNaN(number) && !(value instanceof Date) && typeof value !== 'string')
          this.notes.add(
            `Column "${name}" holds plain numbers where the model had dates. They were taken as ${term.unit} since 1970.`,
          );
        values[k] = number;
      }
      predictor.addNumbers(term, { type: 'dense', values });
    }
    return predictor.end();
  }
}

/** Scores rows as they come. Under a conditional family, a row has a `probability` only if it comes in an array with the rest of its set. */
export function createScoreStream(options: ScoreStreamOptions): ScoreStream {
  return new RowScorer(checkOptions(scoreStreamOptions, options));
}
