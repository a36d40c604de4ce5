// An option's help is written once, in its table. This copies it into the declarations as the comment that an editor shows.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

/** A table as tsc declares it, and one of its members that has no comment yet. */
const TABLE = /^export declare const (\w+Options): \{\n.*?^\};/gms;
const BARE_MEMBER = /(?<!\*\/\n)^ {4}(\w+):/gm;

/** @type {(folder: string) => Promise<void>} */
export async function documentOptions(folder) {
  const load = (/** @type {string} */ file) => import(pathToFileURL(join(folder, file)).href);
  const { commentOf } = await load('runtime/options/options.js');
  for (const file of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
    const declarations = file.endsWith('.d.ts') ? readFileSync(join(folder, file), 'utf8') : '';
    if (!declarations.match(TABLE)) continue;
    const tables = await load(file.replace(/\.d\.ts$/, '.js'));
    const documented = declarations.replace(TABLE, (table, name) =>
      table.replace(BARE_MEMBER, (member, option) => `    /** ${commentOf(tables[name][option])} */\n${member}`),
    );
    writeFileSync(join(folder, file), documented);
  }
}
