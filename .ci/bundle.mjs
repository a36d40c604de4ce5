// Replaces the compiled command and worker thread with bundles, which start in half the time: Node spends most of a
// short run loading modules, zod's above all. The library stays as tsc wrote it. Bundled code must find its files
// through package.json's "imports", never by a path from import.meta.url.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';

/** Plain ES modules that most commands load. */
const INLINED = ['zod', 'hyparquet', 'hyparquet-writer'];

/** @type {(root: string, name: string) => string} */
function notice(root, name) {
  const folder = join(root, 'node_modules', name);
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  return `${name}\n\n${readFileSync(join(folder, String(licence)), 'utf8')}`;
}

/** @type {(root: string) => void} */
export function bundleCommand(root) {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const packages = Object.keys({
    ...manifest.dependencies,
    ...manifest.peerDependencies,
    ...manifest.optionalDependencies,
  });
  buildSync({
    absWorkingDir: root,
    entryPoints: [manifest.bin.clogitnet, manifest.imports['#thread']],
    outbase: 'dist',
    outdir: 'dist',
    chunkNames: 'bundled/[name]-[hash]',
    allowOverwrite: true,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: ['#*', ...packages.filter((name) => !INLINED.includes(name))],
  });
  writeFileSync(join(root, 'dist', 'bundled', 'LICENSES.txt'), INLINED.map((name) => notice(root, name)).join('\n\n'));
}
