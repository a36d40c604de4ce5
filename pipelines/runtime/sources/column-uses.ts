import type { ColumnUses } from '../../../connectors/read-options.js';

const OPTIONS: Record<keyof ColumnUses, readonly string[]> = {
  keys: ['set', 'cluster', 'foldColumn', 'id', 'exact'],
  categories: ['categorical'],
  copies: ['keep', 'outcome'],
};

/** What the options of some jobs say of the columns that they will read. */
export function columnUses(...jobs: readonly object[]): ColumnUses {
  const named = (options: readonly string[]): string[] =>
    jobs
      .flatMap((job) => options.flatMap((option) => (job as Record<string, unknown>)[option]))
      .filter((name) => typeof name === 'string');
  return { keys: named(OPTIONS.keys), categories: named(OPTIONS.categories), copies: named(OPTIONS.copies) };
}
