import { formulaFault, hiddenNames } from '../design/choose-terms.js';
import { codeTerms, orderBands } from '../design/code-terms.js';
import type { Call, Factor } from '../design/formula.js';
import type { Formula, Layout } from '../design/layout.js';
import { levelFinder } from '../design/levels.js';
import { matchNames } from '../design/match-names.js';
import { bandOf } from '../design/term-columns.js';
import { InputError } from '../errors.js';
import {
  type ColumnCoding,
  type InputCoding,
  inputsOf,
  type TermCoding,
  type TermPart,
  type Transform,
} from '../model/coding.js';
import type { Manifest, StoredInput } from '../store/manifest.js';
import { codeCovariate, codeInput } from '../store/stored-coding.js';
import { plural } from '../system/plural.js';
import { brief } from '../system/printable.js';
import { FieldIndex } from '../table/find-field.js';
import type { Derivation, GroupingJob, PartSource } from './grouping-job.js';
import { type ColumnFacts, surveyColumns } from './survey-columns.js';
import type { TaskRunner } from './tasks.js';

type Stored = Pick<Manifest, 'inputs' | 'covariates'>;

/** Finds the stored inputs and covariates by their names. */
class StoredColumns {
  private readonly index: FieldIndex;
  private readonly inputs: Map<string, StoredInput>;
  private readonly covariates: Map<string, StoredInput>;

  constructor({ inputs, covariates }: Stored) {
    this.index = new FieldIndex(inputs.map(({ name }) => ({ name, kind: 'other' })));
    this.inputs = new Map(inputs.map((input) => [input.name, input]));
    this.covariates = new Map(covariates?.ids.map((name, k) => [name, { name, column: covariates.column + k }]));
  }

  /** For a name in the formula, which has the data's own spelling. */
  named(name: string): StoredInput {
    return (this.inputs.get(name) ?? this.covariates.get(name)) as StoredInput;
  }

  /** Undefined for what the data lack. */
  of(input: InputCoding): StoredInput | undefined {
    if (input.kind === 'covariate') return this.covariates.get(input.id);
    const field = this.index.find(input.column);
    return field && this.inputs.get(field.name);
  }

  sourceOf({ input }: TermPart): PartSource {
    const { name, column, levels: names, missingLevel } = this.of(input) ?? { column: -1 };
    if (input.kind !== 'text') {
      if (names) throw new InputError(`Column "${name}" holds text, but the model needs numbers.`);
      return { column };
    }
    const levelOf = levelFinder(input);
    const levels = Int32Array.from(names ?? [], (level, k) =>
      levelOf(k === missingLevel ? (input.missing ?? '') : level),
    );
    return { column, levels, names };
  }
}

function splineKnots(
  formula: Formula,
  { name, at }: Factor,
  call: Call & { kind: 'rcs' },
  facts: ColumnFacts,
  warnings: Set<string>,
): number[] {
  const refuse = (fault: string): never => {
    throw formulaFault(formula, at, `"${name}" has too few distinct values for ${call.count} knots: ${fault}.`);
  };
  if (facts.distinct.size < call.count)
    refuse(`the rows used have ${plural(facts.distinct.size, 'value')}. Use fewer knots, or cut`);
  const knots = call.knots ?? (facts.knots.get(call.count) as number[]);
  const areApart = (values: number[]): boolean => new Set(values).size === values.length;
  if (areApart(knots)) return knots;
  const inner = facts.innerKnots.get(call.count) ?? knots;
  if (!areApart(inner))
    refuse(`its quantiles ${knots.map(brief).join(', ')} are tied. Give the knots themselves, as in rcs(x, 1, 5, 20)`);
  warnings.add(
    `So many rows have the least or greatest value of "${name}" that its quantiles are tied. Its knots are those of the other rows: ${inner.map(brief).join(', ')}.`,
  );
  return inner;
}

/** The stored columns that are read only for the sake of terms. */
function hiddenColumns({ inputs, formula, covariates }: Layout, stored: Stored, columns: StoredColumns): Set<number> {
  const hidden = new Set(stored.inputs.filter((_, k) => inputs[k].hidden).map(({ column }) => column));
  const ids = formula?.ids ?? [];
  const listed = new Set(covariates?.features.flatMap(({ pattern }) => matchNames(pattern, ids)));
  const names = formula && hiddenNames(formula, (id) => listed.has(id));
  for (const id of ids) if (names?.has(id) && columns.named(id)) hidden.add(columns.named(id).column);
  return hidden;
}

/** The stored columns of numbers whose missing values are filled in. */
function imputedColumns({ layout, imputedCovariates }: GroupingJob, { inputs, covariates }: Stored): number[] {
  const own = inputs.filter(({ levels }, k) => !levels && layout.inputs[k].imputed).map(({ column }) => column);
  return own.concat(covariates?.ids.flatMap((_, k) => (imputedCovariates?.[k] ? covariates.column + k : [])) ?? []);
}

type Planned = { means: Map<number, number>; terms: TermCoding[]; warnings?: Set<string> };

/** Takes the means, knots and levels from the rows used. */
async function planFromData(
  job: GroupingJob,
  stored: Stored,
  hidden: ReadonlySet<number>,
  columns: StoredColumns,
  runner: TaskRunner,
): Promise<Planned> {
  const { formula = { text: '', terms: [], ids: [] }, references } = job.layout;
  const imputed = imputedColumns(job, stored);
  const wanted = new Map<number, Call[]>(imputed.map((column) => [column, []]));
  const factors = new Set(formula.terms.filter((term) => term.length > 1 || term[0].call).flat());
  for (const { name, call } of factors) {
    const { column, levels = [] } = columns.named(name);
    for (const level of levels.keys()) wanted.set(column + level, []);
    if (call && call.kind !== 'log') wanted.set(column, [...(wanted.get(column) ?? []), call]);
  }
  const found = await surveyColumns(wanted, job, runner);
  if (!found) return { means: new Map(), terms: [] };
  const factsOf = (column: number): ColumnFacts => found.get(column) as ColumnFacts;
  const means = new Map(imputed.map((column) => [column, factsOf(column).mean]));
  const known = { ...stored, means };
  const firstCovariate = stored.covariates?.column ?? Infinity;
  const codingOf = (input: StoredInput): InputCoding =>
    input.column >= firstCovariate
      ? codeCovariate(input.column - firstCovariate, known)
      : codeInput(input, known, (column) => factsOf(column).most > 0)[0];
  const warnings = new Set<string>();
  const transformOf = (factor: Factor, call: Call, facts: ColumnFacts): Transform => {
    if (call.kind === 'log') return call;
    if (call.kind === 'rcs') return { kind: 'rcs', knots: splineKnots(formula, factor, call, facts, warnings) };
    const used = new Set(facts.bands.get(call));
    if (facts.missing > 0) used.add(bandOf(call, facts.mean));
    return {
      ...call,
      bands: orderBands(factor.name, call, used, references?.find(([name]) => name === factor.name)?.[1]),
    };
  };
  const parts = new Map<Factor, TermPart>();
  for (const factor of factors) {
    const input = columns.named(factor.name);
    const transform = factor.call && transformOf(factor, factor.call, factsOf(input.column));
    parts.set(factor, { input: codingOf(input), ...(transform && { transform }) });
  }
  const isFeature = (name: string): boolean => !hidden.has(columns.named(name).column);
  const terms = codeTerms(formula.terms, (factor) => parts.get(factor) as TermPart, isFeature);
  const byColumn = new Map(stored.inputs.map((input) => [input.column, input]));
  for (const column of imputed.filter((candidate) => factsOf(candidate).missing > 0)) {
    const input = codingOf(byColumn.get(column) ?? { name: '', column });
    terms.push({ kind: 'term', parts: [{ input, transform: { kind: 'missing' } }] });
  }
  return { means, terms, warnings };
}

function planFromModel(coding: readonly ColumnCoding[], columns: StoredColumns): Planned {
  const means = new Map<number, number>();
  for (const input of inputsOf(coding)) {
    const column = columns.of(input)?.column;
    if (input.kind !== 'text' && input.mean !== undefined && column !== undefined) means.set(column, input.mean);
  }
  return { means, terms: coding.filter((entry) => entry.kind === 'term') };
}

/** Decides how terms and imputed values are made from the stored inputs. `job` has those inputs' columns alone. */
export async function planTerms(
  job: GroupingJob,
  stored: Stored,
  modelCoding: readonly ColumnCoding[] | undefined,
  runner: TaskRunner,
): Promise<Derivation & { hidden: Set<number>; warnings: string[] }> {
  const columns = new StoredColumns(stored);
  const hidden = hiddenColumns(job.layout, stored, columns);
  const {
    means,
    terms,
    warnings = [],
  } = modelCoding ? planFromModel(modelCoding, columns) : await planFromData(job, stored, hidden, columns, runner);
  const missingLevels = stored.inputs.flatMap(({ column, missingLevel }) =>
    missingLevel === undefined ? [] : column + missingLevel,
  );
  return {
    hidden,
    warnings: [...warnings],
    means,
    missingLevels: new Set(missingLevels),
    terms: terms.map((coding) => ({ coding, sources: coding.parts.map((part) => columns.sourceOf(part)) })),
  };
}
