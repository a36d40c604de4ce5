// Bundles the command and the worker thread, since Node would spend most of a short run loading modules. The library
// stays as tsc wrote it. Bundled code must find its files through package.json's "imports", never by a relative path.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { build } from 'esbuild';

/** Small packages that most commands load, and what they need. */
const INLINED = 'commander fastest-levenshtein hyparquet hyparquet-writer hysnappy p-limit yocto-queue zod'.split(' ');

/** @type {import('esbuild').BuildOptions} */
const COMMON = { bundle: true, format: 'esm', platform: 'node', target: 'node20' };

/** @type {(root: string, name: string) => string} */
function notice(root, name) {
  const folder = join(root, 'node_modules', name);
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  return `${name}\n\n${readFileSync(join(folder, String(licence)), 'utf8')}`;
}

/**
 * A module that passes on the exports of one from the script's host. It loads when its first importer does.
 * @type {(specifier: string) => Promise<string>}
 */
async function standIn(specifier) {
  const names = Object.keys(await import(specifier));
  return [
    `const all = ${isBuiltin(specifier) ? 'host.require' : 'await host.import'}('${specifier}');`,
    ...names.map(
      (name, k) => `const _${k} = /* @__PURE__ */ Reflect.get(all, '${name}'); export { _${k} as ${name} };`,
    ),
  ].join('\n');
}

/**
 * Leaves out Node's modules and the packages that are not inlined. A script has no import statements, so it gets stand-ins.
 * @type {(isScript: boolean) => import('esbuild').Plugin}
 */
const outsiders = (isScript) => ({
  name: 'outsiders',
  setup(hooks) {
    hooks.onResolve({ filter: /^[^./]/ }, ({ path, kind }) => {
      if (kind === 'entry-point' || INLINED.includes(path.split('/')[0])) return undefined;
      return isScript && kind === 'import-statement' ? { path, namespace: 'host' } : { path, external: true };
    });
    hooks.onLoad({ filter: /./, namespace: 'host' }, async ({ path }) => ({ contents: await standIn(path) }));
  },
});

/** @type {(root: string) => Promise<unknown>} */
const bundleThread = (root) =>
  build({
    ...COMMON,
    absWorkingDir: root,
    entryPoints: ['dist/pipelines/thread.js'],
    outbase: 'dist',
    outdir: 'dist',
    chunkNames: 'bundled/[name]-[hash]',
    allowOverwrite: true,
    splitting: true,
    plugins: [outsiders(false)],
  });

/**
 * One script, not modules, since Node 20 takes bytecode for nothing else. pipelines/cli/bundle.cts runs it.
 * @type {(root: string) => Promise<void>}
 */
async function bundleCommand(root) {
  const { outputFiles } = await build({
    ...COMMON,
    absWorkingDir: root,
    entryPoints: ['dist/pipelines/main.js'],
    write: false,
    minifyWhitespace: true,
    lineLimit: 120,
    legalComments: 'none',
    define: { 'import.meta.url': 'host.url' },
    plugins: [outsiders(true)],
  });
  const body = outputFiles[0].text
    .replace(/(?<![.\w])import\(/g, 'host.import(')
    // esbuild leaves these in regular expressions, and a single one doubles the memory that the script takes.
    .replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const script = `(async function (host) { 'use strict'; const { require } = host;\n${body}})\n`;
  writeFileSync(join(root, 'dist', 'bundled', 'command.js'), script);
}

/** V8 compiles a function when it is first called, unless told otherwise. It takes bytecode only under like flags. */
async function compileCommand() {
  const { compile, keepBytecode } = (await import('../dist/pipelines/cli/bundle.cjs')).default;
  setFlagsFromString('--no-lazy');
  const script = compile();
  setFlagsFromString('--lazy');
  keepBytecode(script);
}

/** @type {(root: string) => Promise<void>} */
export async function bundle(root) {
  await bundleThread(root);
  await bundleCommand(root);
  await compileCommand();
  writeFileSync(join(root, 'dist', 'bundled', 'LICENSES.txt'), INLINED.map((name) => notice(root, name)).join('\n\n'));
}
