import type { ParquetField } from '../../../connectors/parquet/sink.js';
import { splitKey } from '../../../src/design/key-bytes.js';
import { type PredictedBlock, predictedBlocks, type RowAccess } from '../../../src/measures/predicted-rows.js';
import type { Coefficients } from '../../../src/model/fitted.js';
import { stratumLabel } from '../../../src/prediction/baseline.js';
import type { SampleFit } from '../../../src/selection/fit-sample.js';
import { stackCoefficients } from '../../../src/solver/stack-coefficients.js';
import type { Study } from '../../../src/solver/study.js';
import { type Manifest, Slot } from '../../../src/store/manifest.js';
import type { Column } from '../../../src/table/column.js';
import { etaColumns, OUT_OF_FOLD } from '../../runtime/result/out-of-fold-layout.js';
import type { ResultFolder } from '../../runtime/result/result-folder.js';
import { type Folds, foldColumn, foldField } from './folds.js';

type Leading = [ParquetField, (predicted: PredictedBlock, fold: number) => Column];

const dense = (values: Float64Array): Column => ({ type: 'dense', values });

function setColumn({ block, rows }: PredictedBlock): Column {
  const { arena, sets } = block;
  const starts = arena.intsAt(block.slot(Slot.keyStarts), block.block.units + 1);
  const setStarts = arena.intsAt(block.setStarts, sets + 1);
  const bytes = arena.bytesAt(block.slot(Slot.keys), starts[block.block.units]);
  const levels: string[] = [];
  let unit = -1;
  const codes = Int32Array.from(rows.kept, (row) => {
    const before = unit;
    while (sets ? setStarts[unit + 1] <= row : unit < row) unit++;
    if (unit !== before) levels.push(stratumLabel(splitKey(bytes.subarray(starts[unit], starts[unit + 1]))));
    return levels.length - 1;
  });
  return { type: 'text', codes, levels };
}

/** All that it takes to judge the predictions, and to find their rows again. */
function leadingColumns({ layout: { roles }, labels }: Manifest, folds: Folds): Leading[] {
  const role = (name: string, slot: number): Leading => [
    { name, kind: 'number' },
    ({ rows }): Column => dense(rows.role(slot)),
  ];
  const columns: Leading[] = [[{ name: 'row', kind: 'integer' }, ({ rows }): Column => dense(rows.role(Slot.row))]];
  if (roles.set.length > 0) columns.push([{ name: 'set', kind: 'text' }, setColumn]);
  columns.push([
    foldField(folds, 'fold'),
    ({ rows }, fold): Column => foldColumn(folds, new Int32Array(rows.rows).fill(fold)),
  ]);
  const levels = labels.outcome?.names;
  columns.push(
    levels
      ? [
          { name: 'outcome', kind: 'text' },
          ({ rows }): Column => ({ type: 'text', codes: Int32Array.from(rows.outcome()), levels }),
        ]
      : role('outcome', Slot.outcome),
  );
  for (const name of ['weights', 'start', 'time'] as const)
    if (roles[name] !== undefined) columns.push(role(name, Slot[name]));
  return columns;
}

export interface HeldOutFits {
  folds: Folds;
  /** One for each fold. */
  fits: readonly SampleFit[];
  classes: readonly string[] | undefined;
}

/** Writes each row's η, offset included, under the fits that left it out. */
export async function writeOutOfFold(
  folder: ResultFolder,
  study: Study,
  access: RowAccess,
  manifest: Manifest,
  { folds, fits, classes }: HeldOutFits,
): Promise<void> {
  const leading = leadingColumns(manifest, folds);
  const names = etaColumns(fits[0].steps.length, fits[0].relaxed !== undefined, classes);
  const sink = await folder.sink(OUT_OF_FOLD, [
    ...leading.map(([field]) => field),
    ...names.map((name): ParquetField => ({ name, kind: 'number' })),
  ]);
  for (const [k, { steps, relaxed = [] }] of fits.entries()) {
    const fold = folds.folds[k];
    // An infinite refit predicts nothing, so the penalised fit takes its column.
    const points = [...steps, ...relaxed].map(
      (step, at): Coefficients => step.coefficients ?? steps[at - steps.length].coefficients,
    );
    const model = stackCoefficients(study, points, true);
    if (!study.variables.firstFeature) model.centres.fill(0);
    for await (const predicted of predictedBlocks(access, model, { rule: folds.rule, fold, held: true }))
      await sink.write([...leading.map(([, column]) => column(predicted, fold)), ...predicted.etas.map(dense)]);
  }
  await sink.finish();
}
