import type { Field } from '../../src/table/source.js';
import { compilePartialFilter } from '../where/condition.js';
import { mayMatch, type ValueRange } from '../where/ranges.js';
import { parseValue } from '../where/value.js';
import type { PartitionColumn } from './partition-columns.js';

export function partitionRange(partitions: readonly PartitionColumn[], { name }: Field): ValueRange | undefined {
  const partition = partitions.find((candidate) => candidate.name === name);
  if (!partition) return undefined;
  const value = partition.value === null ? undefined : parseValue(partition.value, partition.kind);
  if (value === undefined) return { mayHaveValue: false, mayHaveNull: true };
  return { bounds: [value, value], mayHaveValue: true, mayHaveNull: false };
}

/** For each file, whether its partition values leave it any chance of a row that meets `where`. */
export function partitionsThatMayMatch(files: readonly (readonly PartitionColumn[])[], where: string): boolean[] {
  const condition = compilePartialFilter(where, files[0]);
  return files.map((partitions) => mayMatch(condition, (field) => partitionRange(partitions, field)));
}
