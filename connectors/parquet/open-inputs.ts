import type { Source } from '../../src/table/source.js';
import { bypassWarnings } from '../dataset/bypassed-tables.js';
import type { ReadOptions } from '../read-options.js';
import { closeInputs, type Input } from '../text/input.js';
import { Downloads } from './downloads.js';
import { openParquet } from './source.js';

/** The Parquet that a user names. `inputs` are the files of `locations` that may be needed, and are closed here. */
export async function openParquetInputs(
  inputs: readonly Input[],
  locations: readonly string[],
  options: ReadOptions,
): Promise<Source> {
  const downloads = new Downloads(options.cacheDir, options.signal);
  try {
    await downloads.add(inputs);
    await closeInputs(inputs);
    const bypassed = await bypassWarnings(
      inputs.flatMap(({ location }) => location ?? []),
      options.signal,
    );
    const source = await openParquet(locations, { ...options, copies: downloads.paths });
    const warnings = [...bypassed, ...source.warnings];
    // The same object, by which --sql knows that DuckDB may read the files itself.
    if (downloads.paths.size === 0) return Object.assign(source, { warnings });
    // A copy is this process's alone, so neither a worker nor a later run can use it.
    const { splits: _, fingerprint: __, ...stream } = source;
    return { ...stream, warnings, close: (): Promise<void> => source.close().finally(() => downloads.remove()) };
  } catch (error) {
    downloads.remove();
    throw error;
  }
}
