import { deserialize } from 'node:v8';
import type { ByteSource } from '../../../connectors/bytes/byte-source.js';
import type { Data } from '../../../connectors/open-source.js';
import { redisAddress } from '../../../connectors/redis/address.js';
import type { JoinedEntries } from '../../../src/covariates/entry-columns.js';
import { findOhdsiField } from '../../../src/design/choose-covariates.js';
import { InputError } from '../../../src/errors.js';
import type { Coefficients, FittedPath } from '../../../src/model/fitted.js';
import { covariatesUsed, type LinearPredictor } from '../../../src/prediction/linear-predictor.js';
import { FieldIndex } from '../../../src/table/find-field.js';
import type { Batch, Field, Source } from '../../../src/table/source.js';
import { Cluster } from './cluster.js';
import { type JoinedPiece, joinOnWorkers, type ScoringSettings } from './join-on-workers.js';
import { fileNames } from './messages.js';
import { type FileTable, type Piece, type Pieces, piecesOf, UNREACHABLE_DATA } from './pieces.js';

export interface ScoreJob {
  table?: FileTable;
  /** All that is read of the data. */
  columns: string[];
  covariates?: JoinedEntries & { rowId: string };
  path: Pick<FittedPath, 'coding' | 'classes' | 'roles'>;
  coefficients: Coefficients;
  /** The source's own name of each term's column. */
  terms: string[];
  /** What the output needs beside η: kept columns and keys. */
  carried: Field[];
  /** Those of them that are also wanted as written. */
  written: string[];
}

export interface ScoreInput {
  piece: Piece;
  number: number;
  /** With covariates. */
  joined?: JoinedPiece;
}

/** Where a value is in a piece's file; or why there is none. */
export type Stored = [start: number, end: number] | { fault: string };

export interface ScoredBatch {
  rows: number;
  /** Of its first row. */
  place: string;
  eta: Stored;
  exact: Map<string, Stored>;
  written: Map<string, Stored>;
  /** For a column of numbers whose exact values came as text. */
  numbers: Map<string, Stored>;
}

export interface ScoredPiece
  extends Pick<LinearPredictor, 'rowsMissing' | 'rowsUnseen' | 'rowsImputed' | 'firstUnseen'> {
  batches: ScoredBatch[];
  warnings: string[];
}

export interface RemoteScoring {
  data: Data;
  source: Source;
  scorer: { path: FittedPath; fit: { coefficients: Coefficients }; predictor: LinearPredictor };
  terms: string[];
  carried: string[];
  written: string[];
  warnings: string[];
}

async function load<Value>(file: ByteSource, stored: Stored | undefined): Promise<Value> {
  if (!stored) throw new Error('A column that scoring needs was left with the workers.');
  if ('fault' in stored) throw new InputError(stored.fault);
  const bytes = Buffer.allocUnsafeSlow(stored[1] - stored[0]);
  await file.read(bytes, stored[0]);
  return deserialize(bytes);
}

const batchIn = (file: ByteSource, { rows, place, exact, written, numbers }: ScoredBatch): Batch => ({
  rows,
  exact: (name, asWritten) => load(file, (asWritten ? written : exact).get(name)),
  numbers: (name) => load(file, numbers.get(name)),
  text: () => load(file, undefined),
  locate: () => place,
});

/** Each batch with its η, in the order of the input. The batches have only the carried columns. */
async function* scorePieces(
  cluster: Cluster,
  job: ScoreJob,
  inputs: ScoreInput[],
  predictor: LinearPredictor,
  warn: (warnings: readonly string[]) => void,
): AsyncGenerator<[Batch, Float64Array[]]> {
  for await (const [scored, number] of cluster.map<ScoredPiece>('score', job, inputs)) {
    predictor.rowsMissing += scored.rowsMissing;
    predictor.rowsUnseen += scored.rowsUnseen;
    predictor.rowsImputed += scored.rowsImputed;
    predictor.firstUnseen ??= scored.firstUnseen;
    warn(scored.warnings);
    const file = await cluster.folder.open(fileNames.scores(number));
    try {
      for (const batch of scored.batches) yield [batchIn(file, batch), await load(file, batch.eta)];
    } finally {
      await file.close();
    }
    await cluster.folder.remove([fileNames.scores(number)]);
  }
}

async function* scoreAll(
  { source, scorer: { path, fit, predictor }, terms, carried, written, warnings }: RemoteScoring,
  data: Pieces,
  options: ScoringSettings,
): AsyncGenerator<[Batch, Float64Array[]]> {
  const warn = (some: readonly string[]): void => {
    for (const warning of some)
      if (!warnings.includes(warning) && !source.warnings.includes(warning)) warnings.push(warning);
  };
  const ids = covariatesUsed(predictor);
  const rowId = ids.length > 0 ? findOhdsiField(new FieldIndex(source.fields), 'rowId', 'the data').name : undefined;
  const own = terms.filter((_, k) => predictor.terms[k].kind !== 'covariate');
  const job: ScoreJob = {
    table: data.table,
    columns: [...new Set([...(rowId === undefined ? [] : [rowId]), ...own, ...carried])],
    path: { coding: path.coding, classes: path.classes, roles: path.roles },
    coefficients: fit.coefficients,
    terms,
    carried: source.fields.filter(({ name }) => carried.includes(name)),
    written,
  };
  const inputs = data.pieces.map((piece, number): ScoreInput => ({ piece, number }));
  const cluster = await Cluster.open(options);
  try {
    if (rowId !== undefined) {
      const join = await joinOnWorkers(
        cluster,
        { data, columns: job.columns, rowId, ids, textIds: predictor.textIds },
        options,
      );
      job.covariates = { ...join.joined, rowId };
      for (const input of inputs) input.joined = join.pieces[input.number];
      warn(join.warnings);
    }
    yield* scorePieces(cluster, job, inputs, predictor, warn);
    warn(cluster.warnings);
  } finally {
    await cluster.close();
  }
}

/** Undefined where only the driver can read the rows. Handing them on would then cost more than scoring them. */
export async function scoreOnWorkers(
  scoring: RemoteScoring,
  options: ScoringSettings,
): Promise<AsyncIterable<[Batch, Float64Array[]]> | undefined> {
  redisAddress(options.redis as string);
  const pieces = await piecesOf(scoring.data, scoring.source, options);
  if (!pieces) scoring.warnings.push(`${UNREACHABLE_DATA}, so the driver scored the data itself.`);
  return pieces && scoreAll(scoring, pieces, options);
}
