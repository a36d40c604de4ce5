import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

/** Call at the top of a test file. Returns a function from a name to a path in a folder that goes with the file. */
export function temporaryPaths() {
  const folder = mkdtempSync(join(tmpdir(), 'test-clogitnet-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (...names) => join(folder, ...names);
}
