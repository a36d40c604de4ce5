import type { ParquetField } from '../../../connectors/parquet/sink.js';
import { splitKey } from '../../../src/design/key-bytes.js';
import { InputError } from '../../../src/errors.js';
import { assignFolds, type FoldRule } from '../../../src/passes/samples.js';
import { SampleError } from '../../../src/solver/describe-samples.js';
import { type Manifest, Slot } from '../../../src/store/manifest.js';
import type { OpenBlock } from '../../../src/store/open-block.js';
import { plural } from '../../../src/system/plural.js';
import type { Column } from '../../../src/table/column.js';
import { FieldIndex } from '../../../src/table/find-field.js';
import type { Field } from '../../../src/table/source.js';
import type { CrossValidateSettings } from '../../runtime/options/fit-options.js';
import type { ResultFolder } from '../../runtime/result/result-folder.js';
import type { LoadedData } from '../../runtime/study/load-data.js';

const DEFAULT_FOLDS = 10;

export interface Folds {
  rule: FoldRule;
  /** By the rule's own numbers. */
  folds: number[];
  /** What each is called in the results. */
  labels: string[];
}

export function chooseFolds({ layout, labels, counts }: Manifest, settings: CrossValidateSettings): Folds {
  if (labels.fold) {
    if (labels.fold.used.length < 2)
      throw new InputError(
        `The fold column "${layout.roles.fold}" has only one value in the rows used, and cross-validation needs at least two.`,
      );
    return { rule: { by: 'column' }, folds: labels.fold.used, labels: labels.fold.names };
  }
  const count = settings.folds ?? DEFAULT_FOLDS;
  const units = layout.unit === 'set' ? counts.setsUsed : counts.rowsUsed;
  if (count > units)
    throw new InputError(
      `There are more folds (${count}) than the ${plural(units, layout.unit)} that can be used. Lower --folds.`,
    );
  const folds = Array.from({ length: count }, (_, fold) => fold);
  return { rule: { by: 'shuffle', count, seed: settings.seed }, folds, labels: folds.map((fold) => String(fold + 1)) };
}

/** Says which fold left the other rows with nothing to fit. Any other error stays as it is. */
export function nameFold(error: unknown, { labels }: Folds): unknown {
  if (!(error instanceof SampleError)) return error;
  return new InputError(
    `Outside fold ${labels[error.sample.fold]}, ${error.fault}, so the fit that leaves that fold out is impossible. Use folds that share out the rare outcomes, or merge them with others.`,
  );
}

/** Keys are stored as text. They go back out in their own type, unless some value was not of it. */
function keyField({ name, kind }: Field, textKeys: readonly string[]): Field {
  if (kind === 'text') return { name, kind };
  return { name, kind: kind === 'integer' && textKeys.includes(name) ? 'text' : kind };
}

function keyColumns(block: OpenBlock, fields: readonly Field[]): Column[] {
  const { units } = block.block;
  const starts = block.arena.intsAt(block.slot(Slot.keyStarts), units + 1);
  const bytes = block.arena.bytesAt(block.slot(Slot.keys), starts[units]);
  const keys = Array.from({ length: units }, (_, unit) => splitKey(bytes.subarray(starts[unit], starts[unit + 1])));
  return fields.map(({ kind }, part): Column => {
    const levels = keys.map((key) => key[part]);
    if (kind === 'text') return { type: 'text', levels, codes: Int32Array.from(levels.keys()) };
    if (kind === 'integer') return { type: 'integer', values: BigInt64Array.from(levels, BigInt) };
    return { type: 'dense', values: Float64Array.from(levels, Number) };
  });
}

function freeName(wanted: string, fields: readonly Field[]): string {
  return fields.some(({ name }) => name.toLowerCase() === wanted) ? freeName(`${wanted}_`, fields) : wanted;
}

const areNumbered = ({ labels }: Folds): boolean => labels.every((label) => /^(0|-?[1-9]\d{0,8})$/.test(label));

export function foldField(folds: Folds, name: string): ParquetField {
  return areNumbered(folds) ? { name, kind: 'integer', bits: 32 } : { name, kind: 'text' };
}

export function foldColumn(folds: Folds, codes: Int32Array): Column {
  if (!areNumbered(folds)) return { type: 'text', codes, levels: folds.labels };
  return { type: 'dense', values: codes.map((code) => Number(folds.labels[code])) };
}

/** Writes each set's key, or without sets each row's number, and its fold. */
export async function writeFolds(
  folder: ResultFolder,
  { manifest, fields, pool }: LoadedData,
  blocks: Iterable<OpenBlock> | AsyncIterable<OpenBlock>,
  folds: Folds,
): Promise<void> {
  const index = new FieldIndex(fields);
  const bySet = manifest.layout.unit === 'set';
  const keys: Field[] = bySet
    ? manifest.layout.roles.set.map((name) => keyField(index.require(name, '--set'), manifest.textKeys))
    : [{ name: 'row', kind: 'integer' }];
  const sink = await folder.sink('folds.parquet', [...keys, foldField(folds, freeName('fold', keys))]);
  for await (const block of blocks) {
    const codes = new Int32Array(block.block.units);
    assignFolds(block, folds.rule, codes);
    await sink.write([
      ...(bySet ? keyColumns(block, keys) : [{ type: 'dense', values: block.role(Slot.row).slice() } as const]),
      foldColumn(folds, codes),
    ]);
    await pool.yieldTurn();
  }
  await sink.finish();
}
