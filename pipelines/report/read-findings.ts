import { InputError } from '../../src/errors.js';
import type { Findings } from '../../src/report/compose.js';
import { readPath } from '../result/load-model.js';
import type { StoredResult } from '../result/read-result.js';

/** What one result folder brings to a report. */
export async function readFindings(result: StoredResult): Promise<Findings> {
  const { kind } = result.manifest as { kind?: string };
  if (kind === 'path') return { path: await readPath(result) };
  throw new InputError(
    `${result.name} holds a kind of result that this clogitnet cannot report on. Upgrade to read it.`,
  );
}
