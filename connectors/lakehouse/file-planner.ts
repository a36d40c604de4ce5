import type { Field } from '../../src/table/source.js';
import { openBytes } from '../bytes/open-bytes.js';
import type { PartitionColumn } from '../dataset/partition-columns.js';
import { partitionRange } from '../dataset/prune-partitions.js';
import { type FooterGroup, readFooter } from '../parquet/footer/footer.js';
import type { Schema, SchemaColumn } from '../parquet/footer/schema.js';
import { SchemaCache } from '../parquet/footer/schema-cache.js';
import { rangeOfStatistics } from '../parquet/footer/statistics.js';
import { planSplits } from '../parquet/plan-splits.js';
import { type Condition, compileFilter } from '../where/condition.js';
import { mayMatch, type ValueRange } from '../where/ranges.js';
import { columnFinder, projectionOf } from './projection.js';
import type { Projection, TableSplit, Where } from './split.js';
import { interner } from './storage.js';
import type { DataFile, TableColumn } from './table.js';

export interface RowFilter {
  condition: Condition;
  /** The columns that it tests. */
  columns: TableColumn[];
  /** For the splits' reader, where it is to apply the condition. */
  where?: Where;
}

export function rowFilter(text: string, all: readonly TableColumn[]): RowFilter {
  const { condition, fields } = compileFilter(text, all);
  const columns = all.filter((column) => fields.includes(column));
  return { condition, columns, where: { text, columns } };
}

/** What follows from a file's schema. */
interface FileLayout {
  projection: Projection;
  /** The filter's columns as they are stored, by the table's names. */
  tested: Map<string, SchemaColumn | undefined>;
}

const NONE: never[] = [];

/** Turns the Parquet files of a table into splits, leaving out the row groups that the filter rules out. */
export class FilePlanner {
  private readonly schemas = new SchemaCache();
  private readonly layouts = new WeakMap<Schema, FileLayout>();
  private readonly shared = interner<Projection>();

  constructor(
    private readonly columns: readonly TableColumn[],
    private readonly filter: RowFilter | undefined,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** `rows` counts all the file's rows. */
  async plan({ location, constants, deletes }: DataFile): Promise<{ splits: TableSplit[]; rows: number }> {
    const source = await openBytes(location, { signal: this.signal });
    const leavesOf = (schema: Schema): Set<number> =>
      new Set([...this.layoutOf(schema, location).tested.values()].flatMap((column) => column?.leaf ?? []));
    const footer = await readFooter(source, this.schemas, leavesOf).finally(() => source.close());
    const layout = this.layoutOf(footer.schema, location);
    const { projection } = layout;
    const where = this.filter?.where;
    const file = { ...footer, location, version: source.version, partitions: NONE, aliases: NONE, tested: NONE };
    const mayHold = (_: unknown, group: FooterGroup): boolean =>
      !this.filter || mayMatch(this.filter.condition, (field) => rangeOf(field, constants, layout, group));
    const splits = planSplits([file], NONE, { mayMatch: mayHold }).map(
      (split): TableSplit => ({
        ...split,
        format: 'table',
        location,
        projection,
        constants,
        deletes,
        where,
        hasDeletes: deletes !== undefined,
      }),
    );
    return { splits, rows: footer.groups.reduce((sum, group) => sum + group.rows, 0) };
  }

  private layoutOf(schema: Schema, location: string): FileLayout {
    let layout = this.layouts.get(schema);
    if (!layout) {
      const find = columnFinder(schema);
      const tested = new Map(this.filter?.columns.map((column) => [column.name, find(column)]));
      layout = { projection: this.shared(projectionOf(this.columns, schema, location)), tested };
      this.layouts.set(schema, layout);
    }
    return layout;
  }
}

function rangeOf(
  field: Field,
  constants: readonly PartitionColumn[],
  { projection, tested }: FileLayout,
  group: FooterGroup,
): ValueRange | undefined {
  const constant = partitionRange(constants, field) ?? partitionRange(projection.absent, field);
  if (constant) return constant;
  const stored = tested.get(field.name);
  // Bounds of another kind than the table's would not compare as the rows do.
  const statistics = stored?.kind === field.kind ? group.statistics?.get(stored.leaf) : undefined;
  return statistics && stored?.type && rangeOfStatistics(statistics, stored.type, group.rows);
}
