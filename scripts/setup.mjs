// Installs and builds whatever is missing or stale, so that `npm start`, `npm test` and `npm pack` work on a fresh clone.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');

/** @type {(path: string) => number} */
const modified = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @type {(folder: string) => number} */
const newestIn = (folder) =>
  Math.max(...readdirSync(join(root, folder), { recursive: true }).map((name) => modified(join(folder, `${name}`))));

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  execSync('npm ci --include=dev --ignore-scripts', { cwd: root, stdio: ['ignore', 2, 2] });
}
if (modified('dist/.built') < Math.max(...['src', 'connectors', 'pipelines'].map(newestIn))) {
  await import('./build.mjs');
}
