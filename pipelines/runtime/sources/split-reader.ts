import type { SplitReader } from '../../../src/table/source.js';

/** The reader is loaded when a thread first needs it. */
export async function loadSplitReader(): Promise<SplitReader> {
  return (await import('../../../connectors/split-reader.js')).createSplitReader();
}
