import type { FamilySpec, OutcomeType, Roles, SetRule } from '../model/fitted.js';
import type { Factor } from './formula.js';

/** Rows within a block have 16-bit numbers, and a set lies within one block. */
export const MAX_SET_ROWS = 65_535;
export const MAX_FEATURES = 500_000;
export const MAX_LEVELS = 10_000;
/** Squares of larger values would overflow. */
export const MAX_MAGNITUDE = 1e150;

export interface InputColumn {
  name: string;
  /** Text becomes indicators. */
  text: boolean;
  /** It is read only for the sake of terms. */
  hidden?: boolean;
  /** A term takes its log. */
  positive?: boolean;
  /** A missing value is filled in, and its row is kept. */
  imputed?: boolean;
}

/** A formula, with the data's own spelling of its columns. */
export interface Formula {
  text: string;
  terms: Factor[][];
  /** Its names that are no column's, and so must be covariates. */
  ids: string[];
}

/** A name or glob of --features or --exclude, which may stand for covariates. */
export interface IdPattern {
  pattern: string;
  matchesColumn: boolean;
}

/** Which columns of a source go into the store, and how. Plain JSON. */
export interface Layout {
  roles: Roles;
  family: FamilySpec;
  outcome: { type: OutcomeType; text: boolean; caseValue?: string };
  /** What is kept together and held out together. */
  unit: 'set' | 'row';
  /** For a conditional family: which sets are kept. Each must have one weight and lie in one cluster. */
  setRule?: SetRule;
  /** Each row keeps its number in the input. */
  rowNumbers: boolean;
  /** Times that differ only by rounding are not tied. */
  exactTimes?: boolean;
  inputs: InputColumn[];
  /** With long sparse covariates: the column that they are joined on, and which of them to use. */
  covariates?: {
    rowId: string;
    features: IdPattern[];
    exclude: IdPattern[];
    /** Where the data are read for a model: whether its ids are text. */
    textIds?: boolean;
    /** Names or globs of those whose missing values are not filled in. */
    neverImputed?: readonly string[];
  };
  formula?: Formula;
  references?: [column: string, level: string][];
  missing: 'drop' | 'error' | 'impute';
  /** 1 takes keys as they are written, as the first release did. */
  readingVersion?: number;
}

/** Every column that is read, in the order of reading. */
export function columnsRead(layout: Layout, inputs: readonly InputColumn[] = layout.inputs): string[] {
  const { set, outcome, weights, offset, time, start, fold, cluster } = layout.roles;
  const roles = [outcome, weights, offset, time, start, fold, cluster, layout.covariates?.rowId].filter(
    (name) => name !== undefined,
  );
  const first = [...new Set([...set, ...roles])];
  return first.concat(inputs.map(({ name }) => name).filter((name) => !first.includes(name)));
}
