import type { Batch, Source } from '../../src/table/source.js';
import { compileFilter } from './condition.js';
import { filterBatch } from './filter-batch.js';

/** The rows of any source for which `where` is true. The result has no splits: their readers would not filter. */
export function filterSource(source: Source, where: string): Source {
  const { condition, fields } = compileFilter(where, source.fields);
  const fingerprint = source.fingerprint?.bind(source);
  return {
    fields: source.fields,
    estimatedRows: source.estimatedRows,
    get warnings(): readonly string[] {
      return source.warnings;
    },
    async *batches(columns: readonly string[]): AsyncIterable<Batch> {
      for await (const batch of source.batches([...new Set([...fields.map(({ name }) => name), ...columns])])) {
        const filtered = await filterBatch(batch, condition);
        if (filtered.rows > 0) yield filtered;
      }
    },
    fingerprint: fingerprint && (async (): Promise<string> => JSON.stringify([await fingerprint(), where])),
    close: (): Promise<void> => source.close(),
  };
}
