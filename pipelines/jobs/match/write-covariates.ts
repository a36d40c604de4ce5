import { InputError } from '../../../src/errors.js';
import type { Characteristics } from '../../../src/matching/characteristics.js';
import { readEntries } from '../../../src/matching/entry-spill.js';
import { requireFewCodes, type Window } from '../../../src/matching/look-back.js';
import { SpillFile } from '../../../src/matching/spill-file.js';
import type { Characteristic } from '../../../src/model/matching.js';
import { checkpoint } from '../../../src/system/checkpoint.js';
import { MAX_BATCH_ROWS } from '../../../src/table/source.js';
import type { TableWriter } from '../../runtime/result/destination.js';
import { COVARIATES_FILE } from '../../runtime/result/stored-matching.js';
import type { ScannedEvents } from './scan-events.js';

/** How many of the commonest covariates the table of cases beside controls has. */
const MOST_LISTED = 20;

export interface WrittenCovariates {
  /** For each window, each row's number of different codes. */
  counts: Int32Array[];
  ids: Set<string>;
  entries: number;
  commonest: Characteristic[];
}

/** Numbers the covariates of all threads alike: by window, and then by code. */
function mergeCodes(scans: readonly ScannedEvents[], windows: number): { codes: string[]; renumberings: Int32Array[] } {
  const codes = [...new Set(scans.flatMap((scan) => scan.codes))].sort();
  requireFewCodes(codes.length);
  const ranks = new Map(codes.map((code, rank) => [code, rank]));
  const renumberings = scans.map((scan) =>
    new Int32Array(scan.codes.length * windows).map(
      (_, k) => (k % windows) * codes.length + (ranks.get(scan.codes[Math.floor(k / windows)]) as number),
    ),
  );
  return { codes, renumberings };
}

/** Writes the entries in the order of their rows, each once. `folder` has the threads' files. */
export async function writeCovariates(
  tables: TableWriter,
  scans: readonly ScannedEvents[],
  { folder, windows, signal }: { folder: string; windows: readonly Window[]; signal?: AbortSignal },
  table: Characteristics,
): Promise<WrittenCovariates> {
  const { isCase } = table;
  const { codes, renumberings } = mergeCodes(scans, windows.length);
  const levels = new Array<string>(codes.length * windows.length);
  const ids = new Set<string>();
  const nameCovariate = (covariate: number): void => {
    const { name } = windows[Math.floor(covariate / codes.length)];
    const id = `${name}${name && '_'}${codes[covariate % codes.length]}`;
    if (ids.has(id)) throw new InputError(`Two windows both give the covariate "${id}". Rename one of them.`);
    ids.add(id);
    levels[covariate] = id;
  };
  const sink = await tables.sink(COVARIATES_FILE, [
    { name: 'rowId', kind: 'integer', bits: 32 },
    { name: 'covariateId', kind: 'text' },
    { name: 'covariateValue', kind: 'integer', bits: 32 },
  ]);
  const [rowIds, numbers, ones] = [0, 0, 1].map((value) => new Int32Array(MAX_BATCH_ROWS).fill(value));
  const flush = async (count: number): Promise<void> => {
    await sink.write([
      { type: 'dense', values: rowIds.subarray(0, count) },
      { type: 'text', codes: numbers.subarray(0, count), levels },
      { type: 'dense', values: ones.subarray(0, count) },
    ]);
    await checkpoint(signal);
  };

  const counts = windows.map(() => new Int32Array(isCase.length));
  // For each covariate, its controls and then its cases.
  const tally = new Int32Array(2 * levels.length);
  const written = scans.map(({ file, runs }, k) => ({
    file: new SpillFile(folder, file),
    runs,
    renumbering: renumberings[k],
  }));
  let entries = 0;
  try {
    for (const [row, covariates] of readEntries(written, isCase.length, levels.length))
      for (let k = 0; k < covariates.length; k++) {
        const covariate = covariates[k];
        if (levels[covariate] === undefined) nameCovariate(covariate);
        counts[Math.floor(covariate / codes.length)][row]++;
        tally[2 * covariate + isCase[row]]++;
        rowIds[entries % MAX_BATCH_ROWS] = row + 1;
        numbers[entries++ % MAX_BATCH_ROWS] = covariate;
        if (entries % MAX_BATCH_ROWS === 0) await flush(MAX_BATCH_ROWS);
      }
  } finally {
    for (const { file } of written) file.close();
  }
  if (entries % MAX_BATCH_ROWS > 0) await flush(entries % MAX_BATCH_ROWS);
  await sink.finish();

  const total = (covariate: number): number => tally[2 * covariate] + tally[2 * covariate + 1];
  const ranked = [...levels.keys()].filter((covariate) => total(covariate) > 0).sort((a, b) => total(b) - total(a));
  const commonest = ranked
    .slice(0, MOST_LISTED)
    .map((k) => table.count(levels[k], undefined, [tally[2 * k], tally[2 * k + 1]], 'covariate'));
  return { counts, ids, entries, commonest };
}
