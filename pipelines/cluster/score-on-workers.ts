import { deserialize } from 'node:v8';
import type { ByteSource } from '../../connectors/bytes/byte-source.js';
import type { Data, ReadOptions } from '../../connectors/open-source.js';
import { InputError } from '../../src/errors.js';
import type { Coefficients, FittedPath } from '../../src/prediction/fitted.js';
import type { LinearPredictor } from '../../src/prediction/linear-predictor.js';
import type { Batch, Field, Source } from '../../src/table/source.js';
import { covariatesUsed, type Scorer } from '../score/scorer.js';
import { Cluster } from './cluster.js';
import { fileNames } from './messages.js';
import type { ClusterSettings } from './options.js';
import { type FileTable, piecesOf, requireFiles } from './pieces.js';

export interface ScoreJob {
  table?: FileTable;
  path: Pick<FittedPath, 'coding' | 'classes' | 'roles'>;
  coefficients: Coefficients;
  /** The source's own name of each term's column. */
  terms: string[];
  /** What the output needs beside η: kept columns and keys. */
  carried: Field[];
}

/** Where a value is in a piece's file; or why there is none. */
export type Stored = [start: number, end: number] | { fault: string };

export interface ScoredBatch {
  rows: number;
  /** Of its first row. */
  place: string;
  eta: Stored;
  exact: Map<string, Stored>;
  /** For a column of numbers whose exact values came as text. */
  numbers: Map<string, Stored>;
}

export interface ScoredPiece extends Pick<LinearPredictor, 'rowsMissing' | 'rowsUnseen' | 'firstUnseen'> {
  batches: ScoredBatch[];
  warnings: string[];
}

export interface RemoteScoring {
  data: Data;
  source: Source;
  scorer: Scorer;
  terms: string[];
  carried: string[];
  warnings: string[];
}

async function load<Value>(file: ByteSource, stored: Stored | undefined): Promise<Value> {
  if (!stored) throw new Error('A column that scoring needs was left with the workers.');
  if ('fault' in stored) throw new InputError(stored.fault);
  const bytes = Buffer.allocUnsafeSlow(stored[1] - stored[0]);
  await file.read(bytes, stored[0]);
  return deserialize(bytes);
}

const batchIn = (file: ByteSource, { rows, place, exact, numbers }: ScoredBatch): Batch => ({
  rows,
  exact: (name) => load(file, exact.get(name)),
  numbers: (name) => load(file, numbers.get(name)),
  text: () => load(file, undefined),
  locate: () => place,
});

export function requireSpreadable(data: Data, { predictor }: Scorer, options: ReadOptions & { training?: Data }): void {
  requireFiles(data, options);
  if (options.training) throw new InputError('--training cannot be spread over workers. Leave out that, or --redis.');
  if (covariatesUsed(predictor).length > 0)
    throw new InputError('Scoring with --covariates cannot be spread over workers. Leave out --redis.');
}

/** Each batch with its η, in the order of the input. The batches have only the carried columns. */
export async function* scoreOnWorkers(
  { data, source, scorer: { path, fit, predictor }, terms, carried, warnings }: RemoteScoring,
  options: ClusterSettings & ReadOptions,
): AsyncGenerator<[Batch, Float64Array[]]> {
  const { pieces, table } = await piecesOf(data, source, options);
  const job: ScoreJob = {
    table,
    path: { coding: path.coding, classes: path.classes, roles: path.roles },
    coefficients: fit.coefficients,
    terms,
    carried: source.fields.filter(({ name }) => carried.includes(name)),
  };
  const cluster = await Cluster.open(options);
  try {
    const inputs = pieces.map((piece, number) => ({ piece, number }));
    for await (const [scored, number] of cluster.errand<ScoredPiece>('score', job, inputs)) {
      predictor.rowsMissing += scored.rowsMissing;
      predictor.rowsUnseen += scored.rowsUnseen;
      predictor.firstUnseen ??= scored.firstUnseen;
      const isNew = (warning: string): boolean => !warnings.includes(warning) && !source.warnings.includes(warning);
      warnings.push(...scored.warnings.filter(isNew));
      const file = await cluster.folder.open(fileNames.scores(number));
      try {
        for (const batch of scored.batches) yield [batchIn(file, batch), await load(file, batch.eta)];
      } finally {
        await file.close();
      }
      await cluster.folder.remove([fileNames.scores(number)]);
    }
    warnings.push(...cluster.warnings);
  } finally {
    await cluster.close();
  }
}
