import { execFile, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { promisify } from 'node:util';
import { it } from 'vitest';
import { commandPath } from './support/command.js';
import { temporaryPaths } from './support/temporary.js';

const path = temporaryPaths();
writeFileSync(path('clogitnet'), `#!/bin/sh\nexec "${process.execPath}" "${commandPath}" "$@"\n`, { mode: 0o755 });

// The tests need only Node, so each of these skips where its language or libraries are absent.
it.for([
  ['from-python.py', 'python3', ['-c', 'import pandas, pyarrow']],
  ['from-r.R', 'Rscript', ['-e', 'library(nanoparquet)']],
])('%s finds the true odds ratio, and raises an error', async ([name, program, check], { expect, skip }) => {
  skip(spawnSync(program, check).status !== 0, `needs ${program} and its libraries`);
  const options = {
    cwd: new URL('..', import.meta.url),
    env: { ...process.env, PATH: path() + delimiter + process.env.PATH },
  };
  const { stdout } = await promisify(execFile)(program, [`examples/${name}`], options);
  expect(Math.abs(Number(/dose +(\S+)/.exec(stdout)[1]) - Math.log(2))).toBeLessThan(0.15);
  expect(stdout).toContain('smoker=yes');
  expect(stdout).toContain('no column "cases"');
});
