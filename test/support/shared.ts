import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL('../../../shared/', import.meta.url));

export const sharedPath = (name) => folder + name;

/** For `describe.skipIf`. In CI nothing skips: missing reference data fail there. */
export const lacksShared = !process.env.CI && !existsSync(folder);
