import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, statSync, utimesSync } from 'node:fs';
import { expect, it } from 'vitest';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();

/** A process that holds a scratch folder until its input ends. */
async function holder(parent) {
  const script = `import { ScratchFolder } from '${new URL('../../dist/src/system/scratch-folder.js', import.meta.url)}';
    console.log(new ScratchFolder(process.argv[1]).path);
    process.stdin.resume();`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script, parent]);
  return { child, folder: String((await once(child.stdout, 'data'))[0]).trim() };
}

it('is private, made when needed, and removed on request', () => {
  const scratch = new ScratchFolder(path('own'));
  expect(existsSync(path('own'))).toBe(false);
  expect(statSync(scratch.path).mode & 0o777).toBe(0o700);
  scratch.remove();
  expect(readdirSync(path('own'))).toEqual([]);
});

it("removes a killed run's folder, spares a live one's, and goes on exit", async () => {
  const [live, killed] = await Promise.all([holder(path('runs')), holder(path('runs'))]);
  killed.child.kill('SIGKILL');
  await once(killed.child, 'close');
  expect(existsSync(killed.folder)).toBe(true);
  new ScratchFolder(path('runs'));
  expect([existsSync(killed.folder), existsSync(live.folder)]).toEqual([false, true]);
  live.child.stdin.end();
  await once(live.child, 'close');
  expect(readdirSync(path('runs'))).toEqual([]);
});

it("removes another machine's folder only once its lease is over, and never a stranger", () => {
  const names = ['clogitnet-elsewhere-1-5-fresh1', 'clogitnet-elsewhere-1-5-stale1', 'clogitnet-results'];
  for (const name of names) mkdirSync(path('shared', name), { recursive: true });
  for (const name of names.slice(1)) utimesSync(path('shared', name), 0, 0);
  new ScratchFolder(path('shared'));
  expect(readdirSync(path('shared')).sort()).toEqual([names[0], names[2]]);
});
