import type { ParquetField } from '../../../connectors/parquet/sink.js';
import type { SmallColumn } from '../../../connectors/parquet/small-table.js';
import type { Sink } from '../../../src/table/source.js';
import type { Manifest } from './manifest.js';

/** Where a result goes. Its files are first written to a private local folder. */
export interface Destination {
  readonly staging: string;
  /** Puts the staged files in the earlier result's place, all at once. */
  publish(manifest: Manifest): Promise<void>;
  /** Removes whatever is temporary, whether or not the result was published. */
  release(): void;
}

/** Adds Parquet tables to a result that is being written. */
export interface TableWriter {
  sink(fileName: string, fields: readonly ParquetField[]): Promise<Sink>;
  table(fileName: string, columns: readonly SmallColumn[]): Promise<void>;
}
