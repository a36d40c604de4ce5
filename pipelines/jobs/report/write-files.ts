import { rm } from 'node:fs/promises';
import type { ByteOutput } from '../../../connectors/bytes/byte-source.js';
import { createOutput } from '../../../connectors/bytes/create-output.js';
import { schemeOf } from '../../../connectors/bytes/location.js';
import { REPORT_FILES } from '../../../src/report/plots/plot-files.js';
import { inside } from '../../runtime/result/read-result.js';

async function remove(location: string): Promise<void> {
  if (schemeOf(location) === 'file') return rm(location, { force: true });
  await (await import('../../../connectors/bytes/s3-objects.js')).deleteObject(location);
}

/**
 * Writes every file aside before any takes its place, so that a full disk or a cancelled run leaves an earlier report
 * as it was. Then removes the plots of that report which the new one does not have.
 */
export async function writeReportFiles(
  folder: string,
  files: Map<string, string>,
  signal?: AbortSignal,
): Promise<void> {
  const pending: ByteOutput[] = [];
  try {
    for (const [name, text] of files) {
      const output = await createOutput(inside(folder, name));
      pending.push(output);
      await output.write(Buffer.from(text));
    }
    signal?.throwIfAborted();
    for (; pending.length > 0; pending.shift()) await pending[0].finish();
  } finally {
    await Promise.allSettled(pending.map((output) => output.abort()));
  }
  for (const name of REPORT_FILES) if (!files.has(name)) await remove(inside(folder, name));
}
