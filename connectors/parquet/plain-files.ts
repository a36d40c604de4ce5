import type { Source } from '../../src/table/source.js';
import { ByteWindow } from './byte-window.js';
import { readPageHeader } from './decode/page-header.js';
import { located } from './fault.js';
import { SchemaCache } from './footer/schema-cache.js';
import { PAGE } from './format.js';
import { MAX_PAGE_HEADER_BYTES } from './limits.js';
import { OpenFile } from './open-file.js';
import { planSplits, type ScannedFile } from './plan-splits.js';
import { Scratch } from './scratch.js';
import type { ParquetSplit } from './split.js';

export interface PlainFiles {
  files: readonly ScannedFile[];
  /** All have the same names and kinds, and no column that other engines read differently. */
  isUniform: boolean;
  /** The columns that may hold NaN. */
  floats: ReadonlySet<string>;
}

/**
 * The sources that are every row of some Parquet files and nothing else, so that another engine may read those
 * instead. It goes by identity, so that no source that filters or wraps one is taken for it.
 */
export const plainFiles = new WeakMap<Source, PlainFiles>();

const HEADER_BYTES = 256;

async function startsMisflagged(split: ParquetSplit, names: readonly string[]): Promise<boolean> {
  const file = await OpenFile.open(split);
  try {
    const scratch = new Scratch();
    const group = await file.group(split, new SchemaCache(), scratch);
    const window = new ByteWindow(file.source.read, scratch, HEADER_BYTES, file.source.size);
    for (const name of names) {
      let { start: position } = group.chunk(name, split);
      for (let isDictionary = true; isDictionary; ) {
        const [header, start] = await window.parse(position, HEADER_BYTES, MAX_PAGE_HEADER_BYTES, readPageHeader);
        if (header.isMisflagged || header.type === PAGE.data) return header.isMisflagged;
        [isDictionary, position] = [header.type === PAGE.dictionary, start + header.storedBytes];
      }
    }
    return false;
  } catch (error) {
    throw located(error, split.name);
  } finally {
    await file.source.close();
  }
}

/** Whether the first page of any of these columns is compressed but flagged as plain, which DuckDB misreads. */
export async function hasMisflaggedPages(files: readonly ScannedFile[], names: readonly string[]): Promise<boolean> {
  for (const file of files) {
    const [split] = planSplits([file], []);
    if (split && (await startsMisflagged(split, names))) return true;
  }
  return false;
}
