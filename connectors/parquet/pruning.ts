import type { Field } from '../../src/table/source.js';
import type { PartitionColumn } from '../dataset/partition-columns.js';
import { partitionRange, partitionsThatMayMatch } from '../dataset/prune-partitions.js';
import { compileFilter } from '../where/condition.js';
import { mayMatch, type ValueRange } from '../where/ranges.js';
import { tokenize } from '../where/tokens.js';
import type { FooterGroup } from './footer/footer.js';
import type { Schema, SchemaColumn } from './footer/schema.js';
import { rangeOfStatistics } from './footer/statistics.js';
import type { ScannedFile, Selection } from './plan-splits.js';

function rangeOf(field: Field, file: ScannedFile, group: FooterGroup): ValueRange | undefined {
  const partition = partitionRange(file.partitions, field);
  if (partition) return partition;
  // Bounds of another kind than the dataset's would not compare as the rows do.
  const column = file.tested.find(({ name, kind }) => name === field.name && kind === field.kind);
  const statistics = column && group.statistics?.get(column.leaf);
  return statistics && column.type && rangeOfStatistics(statistics, column.type, group.rows);
}

/** What a `where` expression lets a reader skip. */
export class Pruning {
  private readonly words: Set<string>;

  constructor(private readonly where: string) {
    const names = tokenize(where).filter(({ type }) => type === 'word' || type === 'name');
    this.words = new Set(names.map(({ text }) => text.toLowerCase()));
  }

  files(partitions: readonly (readonly PartitionColumn[])[]): boolean[] {
    return partitionsThatMayMatch(partitions, this.where);
  }

  /** The columns that it may name. That is certain only once every file has been seen. */
  tested(schema: Schema): SchemaColumn[] {
    return [...schema.columns.values()].filter(({ name }) => this.words.has(name.toLowerCase()));
  }

  selection(allFields: readonly Field[]): Selection {
    const { condition, fields } = compileFilter(this.where, allFields);
    return {
      filter: { where: this.where, fields },
      mayMatch: (file: ScannedFile, group: FooterGroup): boolean =>
        mayMatch(condition, (field) => rangeOf(field, file, group)),
    };
  }
}
