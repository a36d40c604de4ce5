import type { SplitReader } from '../../../src/table/source.js';

/** Only Parquet has splits. Its reader is loaded when a thread first needs it. */
export async function loadSplitReader(): Promise<SplitReader> {
  return (await import('../../../connectors/parquet/split-reader.js')).createSplitReader();
}
