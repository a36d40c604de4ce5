import { join } from 'node:path';
import { ScratchFolder } from '../src/system/scratch-folder.js';
import type { Source } from '../src/table/source.js';
import { listFiles } from './dataset/list-files.js';
import { openFiles } from './open-files.js';
import { type OpenedData, openSource, type SharedData } from './open-source.js';
import { checkTableVersion, soleTable, type TableOpener, tableOpener } from './open-table.js';
import type { ColumnUses, ReadOptions } from './read-options.js';
import { closeInputs, type Input, listedInputs } from './text/input.js';
import { keptInput } from './text/kept-input.js';

/**
 * Locations that several jobs open in turn, each with the same `sql` and `format`, and all seeing the same
 * rows: files are listed once and must not change, a table keeps its version, a query runs once, and a stream is kept in a private file.
 * `uses` are those of all the jobs.
 */
export function shareData(
  locations: readonly string[],
  cacheDir?: string,
  uses?: ColumnUses,
): SharedData & { close(): Promise<void> } {
  const scratch = new ScratchFolder(cacheDir);
  let origins: Input[] = [];
  let inputs: Input[] | undefined;
  let openTable: TableOpener | undefined;
  /** By `where` and the reading version: Parquet, a table, or a query's result, whose batches can be read again. */
  const lasting = new Map<string, Source>();

  async function open(options: ReadOptions): Promise<OpenedData> {
    const key = JSON.stringify([options.where, options.readingVersion === 1]);
    let source = lasting.get(key);
    if (options.sql !== undefined)
      source ??= await openSource([...locations], { ...options, categorical: undefined, uses });
    if (!source && !inputs && !openTable) {
      const files = await listFiles(locations, options);
      const table = soleTable(files);
      checkTableVersion(table ? 1 : 0, options);
      if (table) openTable = tableOpener(table);
      else origins = listedInputs(files, options.signal);
    }
    source ??= await openTable?.(options);
    if (!source) {
      inputs ??= origins.map((input, k) => keptInput(input, () => join(scratch.path, `input-${k}`)));
      const opened = await openFiles(inputs, locations, options);
      if (!opened.source.splits) return opened;
      source = opened.source;
    }
    lasting.set(key, source);
    return { source: { ...source, close: async (): Promise<void> => {} }, filtered: true };
  }

  async function close(): Promise<void> {
    try {
      for (const source of lasting.values()) await source.close();
      await closeInputs([...(inputs ?? []), ...origins]);
    } finally {
      scratch.remove();
    }
  }

  return Object.assign([...locations], { openShared: open, close });
}
