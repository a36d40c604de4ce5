import { existsSync, statSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { makeFolder } from '../../src/system/make-folder.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();

it('makes the folders above too, accepts one that exists, and refuses a file', () => {
  makeFolder(path('a', 'b'), 0o700);
  makeFolder(path('a', 'b'));
  expect(statSync(path('a', 'b')).isDirectory()).toBe(true);
  writeFileSync(path('file'), '');
  expect(() => makeFolder(path('file'))).toThrow('EEXIST');
  expect(() => makeFolder(path('file', 'below'))).toThrow('ENOTDIR');
});

it.skipIf(!existsSync('/proc/self'))('gives up where a folder takes no new entries', () => {
  expect(() => makeFolder('/proc/absent/below')).toThrow('ENOENT');
  expect(() => new ScratchFolder('/proc/absent').path).toThrow('No working folder can be made in /proc/absent');
});
