import { addFindings, type Findings, noFindings } from '../design/batch-values.js';
import { columnsRead, type Layout, MAX_FEATURES } from '../design/layout.js';
import {
  findReference,
  type LevelCase,
  type Levels,
  missingLevelName,
  resolveLevels,
  whyNotCategorical,
} from '../design/levels.js';
import { InputError } from '../errors.js';
import { cohortBytes } from '../families/cox/cohort-size.js';
import { describeFamily } from '../families/registry.js';
import { ENTRY_BYTES } from '../kernels/column-kinds.js';
import type { ColumnCoding } from '../model/coding.js';
import type { JobControl } from '../progress.js';
import {
  type Block,
  emptyRanges,
  FIRST_FEATURE,
  type LabelSet,
  type Manifest,
  type StoredInput,
  UNIT_KINDS,
} from '../store/manifest.js';
import type { Source } from '../table/source.js';
import { addTerms } from './add-terms.js';
import type { BuiltPartition } from './build-partition.js';
import { dataWarnings, refuseIfNothingLeft } from './data-warnings.js';
import type { GroupingJob } from './grouping-job.js';
import { joinCovariates } from './join-covariates.js';
import { type EntrySource, TASK_ENTRIES } from './join-entries.js';
import { COVARIATE_PARTITION_ROWS, readRuns } from './read-runs.js';
import type { Runs } from './run-format.js';
import { filesOf } from './run-format.js';
import type { TaskRunner } from './tasks.js';
import { heldFile } from './term-writer.js';

export interface BuildOptions extends JobControl {
  levelCase: LevelCase;
  /** Text columns that the user vouches for. */
  categorical: readonly string[];
  /** The source has a row filter. */
  filtered: boolean;
  /** Write every block to its file, even where it would fit in memory. */
  onDisk: boolean;
  /** The long table, for a layout with covariates. */
  covariates?: EntrySource;
  /** Where the data are read for a model with terms or imputed values: its entries. */
  modelCoding?: readonly ColumnCoding[];
}

const SPARSE_BLOCK_ROWS = 16_384;
/** The most that the blocks take for one entry of a covariate. */
const STORED_ENTRY_BYTES = 10;

/** A block of dense columns should stay in a core's cache; sparse columns need many rows to have lists worth a loop. */
function blockRowsFor({ rows, cells }: Runs, entries: number, covariates: number): number {
  // With covariates, a partition is one block, even if by chance it has more rows than were planned.
  if (cells.sparse + entries > cells.dense) return covariates > 0 ? 1.1 * COVARIATE_PARTITION_ROWS : SPARSE_BLOCK_ROWS;
  // Each covariate costs a directory entry in every block.
  return Math.max(
    256,
    Math.min(SPARSE_BLOCK_ROWS, covariates),
    Math.min(4096, Math.floor((1_000_000 * rows) / (8 * cells.dense))),
  );
}

function resolveAllLevels(
  findings: Findings,
  layout: Layout,
  options: BuildOptions,
  warnings: string[],
): Map<string, Levels> {
  const levels = new Map<string, Levels>();
  const features = new Map(layout.inputs.map((input) => [input.name, input]));
  for (const name of columnsRead(layout)) {
    const counts = findings.levels.get(name);
    if (!counts) continue;
    const fault = features.has(name) && !options.categorical.includes(name) && whyNotCategorical(name, counts);
    if (fault) throw new InputError(fault);
    const { names, codes } = resolveLevels(name, counts, options.levelCase, warnings);
    // A missing value's tag is NaN.
    if (features.get(name)?.imputed) codes.set(Number.NaN, names.push(missingLevelName(names)) - 1);
    levels.set(name, { names, codes });
  }
  return levels;
}

function placeInputs(
  layout: Layout,
  levels: Map<string, Levels>,
  covariates: number,
): { inputs: StoredInput[]; columns: number } {
  let columns = FIRST_FEATURE;
  const inputs = layout.inputs.map(({ name, text, imputed }) => {
    const input: StoredInput = { name, column: columns, levels: text ? (levels.get(name)?.names ?? []) : undefined };
    const reference = layout.references?.find(([column]) => column === name)?.[1];
    if (input.levels && reference !== undefined) input.reference = findReference(name, input.levels, reference);
    if (input.levels && imputed) input.missingLevel = input.levels.length - 1;
    columns += input.levels?.length ?? 1;
    return input;
  });
  columns += covariates;
  if (columns === FIRST_FEATURE && layout.inputs.length === 0)
    throw new InputError('No column or covariate is left to be a feature. Check --features and --exclude.');
  if (columns - FIRST_FEATURE > MAX_FEATURES) {
    throw new InputError(
      `The data give ${columns - FIRST_FEATURE} features, and the limit is ${MAX_FEATURES}. Use --features or --exclude.`,
    );
  }
  return { inputs, columns };
}

function widenRanges(ranges: Float64Array, more: Float64Array): void {
  for (let k = 0; k < more.length; k += 2) {
    ranges[k] = Math.min(ranges[k], more[k]);
    ranges[k + 1] = Math.max(ranges[k + 1], more[k + 1]);
  }
}

function addPartition(manifest: Manifest, built: BuiltPartition, partition: number): void {
  const { counts, ranges } = manifest;
  manifest.bytes += built.bytes;
  manifest.kindCounts.set(built.kindCounts, partition * UNIT_KINDS);
  for (const { rows, units } of built.blocks) {
    counts.rowsUsed += rows;
    if (manifest.layout.unit === 'set') counts.setsUsed += units;
  }
  for (const reason of Object.keys(built.dropped) as (keyof typeof built.dropped)[])
    counts.dropped[reason] += built.dropped[reason];
  if (built.ranges) widenRanges(ranges, built.ranges);
  for (const [column, count] of built.imputed ?? []) {
    const { inputs, covariates } = manifest;
    const name =
      covariates?.ids[column - covariates.column] ??
      (inputs.findLast((input) => input.column <= column)?.name as string);
    manifest.imputed ??= new Map();
    manifest.imputed.set(name, (manifest.imputed.get(name) ?? 0) + count);
  }
  for (const role of ['fold', 'outcome'] as const) {
    const labels = manifest.labels[role];
    if (labels) labels.used = [...new Set([...labels.used, ...built.labels[role]])].sort((a, b) => a - b);
  }
}

/** Reads a source into blocks of whole units: in the arena where they fit, and otherwise in files. */
export async function buildStore(
  source: Source,
  layout: Layout,
  runner: TaskRunner,
  options: BuildOptions,
): Promise<Manifest> {
  // Threads take a while to start, so they do that while the rows are read.
  if ((options.covariates?.source.estimatedRows ?? 0) > TASK_ENTRIES) runner.startWorkers();
  const read = await readRuns(source, layout, options.filtered, runner, options);
  if (read.rows === 0)
    throw new InputError(options.filtered ? 'No row meets the --where condition.' : 'The data have no rows.');
  const { findings, partitionBits } = read;
  const warnings = [...source.warnings];
  const levels = resolveAllLevels(findings, layout, options, warnings);
  const joined =
    options.covariates && (await joinCovariates(options.covariates, layout, read, runner, options, warnings));
  const [entries, covariates] = joined ? [joined.entries, joined.ids.length] : [0, 0];
  const { inputs, columns } = placeInputs(layout, levels, covariates);
  const labelsOf = (name: string | undefined): LabelSet | undefined =>
    name === undefined ? undefined : { names: levels.get(name)?.names ?? [], used: [] };
  const partitions = Array.from({ length: 2 ** partitionBits }, (_, partition) => partition);
  const tables = [
    ...(source.tables ?? []).map((table) => ({ role: 'data' as const, ...table })),
    ...(options.covariates?.source.tables ?? []).map((table) => ({ role: 'covariates' as const, ...table })),
  ];
  const manifest: Manifest = {
    layout,
    columns,
    inputs,
    covariates: joined && { column: columns - covariates, ids: joined.ids, textIds: joined.textIds },
    blocks: [],
    bytes: 0,
    kindCounts: new Int32Array(partitions.length * UNIT_KINDS),
    ranges: emptyRanges(columns),
    labels: {
      fold: labelsOf(layout.roles.fold),
      outcome: labelsOf(layout.outcome.type === 'label' ? layout.roles.outcome : undefined),
    },
    fractionalWeights: findings.fractionalWeights,
    textKeys: layout.roles.set.filter((name) => findings.textKeys.has(name)),
    counts: {
      rowsRead: read.rows,
      rowsUsed: 0,
      setsUsed: 0,
      dropped: { rowsMissing: 0, setsWithoutCase: 0, setsWithoutControl: 0, rowsInDroppedSets: 0 },
      ...(tables.length > 0 && { tables }),
    },
    warnings,
  };

  const blockRows = blockRowsFor(read, entries, covariates);
  const reserved = describeFamily(layout.family).riskSets ? cohortBytes(read.rows, runner.workspace.plan) : 0;
  const job: GroupingJob = {
    layout,
    runs: read.runs,
    partitionBits,
    blockRows,
    columns,
    codes: new Map([...levels].map(([name, { codes, names }]) => [name, { tags: codes, levels: names.length }])),
    covariates: joined && { parts: joined.parts, ids: joined.ids },
    inMemory: false,
    keepFree: reserved,
  };
  const derives = layout.formula || layout.missing === 'impute' || options.modelCoding;
  const termBytes = derives ? read.rows * (await addTerms(manifest, job, runner, options.modelCoding)) : 0;
  const dataBytes = read.bytes + STORED_ENTRY_BYTES * entries + termBytes;
  const directoryBytes = (read.rows / blockRows + partitions.length) * job.columns * ENTRY_BYTES;
  job.inMemory = !options.onDisk && dataBytes + directoryBytes + reserved < runner.workspace.space.free;
  const blocks: Block[][] = [];
  let done = 0;
  await runner.runTasks('group', job, partitions, (built, partition) => {
    blocks[partition] = built.blocks;
    addPartition(manifest, built, partition);
    addFindings(findings, { ...noFindings(), missing: built.missing });
    options.onProgress?.({ stage: 'group', done: ++done, total: partitions.length });
  });
  await runner.endReading([
    ...filesOf(read.runs),
    ...(joined?.files ?? []),
    ...(derives ? partitions.map(heldFile) : []),
  ]);
  // In memory, blocks have taken the runs' place.
  if (!job.inMemory) runner.workspace.space.clearHigh();
  manifest.blocks = blocks.flat();
  refuseIfNothingLeft(manifest, findings);
  warnings.push(...dataWarnings(manifest, findings));
  return manifest;
}
