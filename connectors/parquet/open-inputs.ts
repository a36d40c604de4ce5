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
    const { close } = source;
    // The same object, by which --sql knows that DuckDB may read the files itself.
    return Object.assign(source, {
      warnings: [...bypassed, ...source.warnings],
      fingerprint: downloads.paths.size > 0 ? undefined : source.fingerprint,
      close: (): Promise<void> => close().finally(() => downloads.remove()),
    });
  } catch (error) {
    downloads.remove();
    throw error;
  }
}
