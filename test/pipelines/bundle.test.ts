import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { clogitnet } from '../support/command.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const root = fileURLToPath(new URL('../..', import.meta.url));
const ROLES = ['--set', 'set', '--outcome', 'case', '--nlambda', 5];

const node = (...args) => execFileSync(process.execPath, args, { encoding: 'utf8' });
const helpOf = (folder) => node(join(folder, 'dist/pipelines/cli/launch.cjs'), '--help');

function usesBytecode(folder, before = '') {
  const script = `${before}; require(${JSON.stringify(join(folder, 'dist/pipelines/cli/bundle.cjs'))}).compile()`;
  return node('-p', `${script}.cachedDataRejected`) === 'false\n';
}

/** A copy of the package in which one file of the bundle has been changed, or removed. */
function installWith(name, file, change) {
  for (const part of ['package.json', 'dist/bundled', 'dist/pipelines/cli']) {
    cpSync(join(root, part), path(name, part), { recursive: true });
  }
  symlinkSync(join(root, 'node_modules'), path(name, 'node_modules'), 'junction');
  const target = path(name, 'dist/bundled', file);
  if (change) writeFileSync(target, change(readFileSync(target)));
  else rmSync(target);
  return path(name);
}

describe("the command's bytecode", () => {
  it('is used by the Node that built it, and by no other', () => {
    expect(usesBytecode(root)).toBe(true);
    expect(usesBytecode(root, 'Object.defineProperty(process, "version", { value: "v20.0.0" })')).toBe(false);
  });

  it.each([
    ['absent', undefined],
    ['empty', () => ''],
    ['damaged', (bytes) => bytes.fill(7, 100_000, 200_000)],
  ])('is done without when %s', (name, change) => {
    const folder = installWith(name, 'command.bytecode', change);
    expect(usesBytecode(folder)).toBe(false);
    expect(helpOf(folder)).toBe(helpOf(root));
  });

  it('does not hide a patch that keeps the length of the script', () => {
    const patch = (bytes) => String(bytes).replace('with plots', 'WITH PLOTS');
    const folder = installWith('patched', 'command.js', patch);
    expect(helpOf(folder)).toBe(helpOf(root).replace('with plots', 'WITH PLOTS'));
    expect(helpOf(folder)).toContain('WITH PLOTS');
  });
});

it('loads each package that is left out of the bundle', async () => {
  const succeeds = async (...args) => {
    const { status, stdout, stderr } = await clogitnet([...args, '--json']);
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout);
  };
  const fits = [];
  for (const format of ['arrow', 'jsonl']) {
    await succeeds('simulate', '--sets', 40, '--features', 3, '--effects', 2, '--out', path(`study.${format}`));
    fits.push((await succeeds('fit', path(`stud*.${format}`), ...ROLES, '--out', path('result'))).lambdaMax);
  }
  expect(fits[0]).toBeCloseTo(fits[1], 10);
  await succeeds('report', path('result'));
  expect(existsSync(path('result', 'report.html'))).toBe(true);
});
