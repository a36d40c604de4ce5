// What a built package offers to programs, to the shell and to pipeline files.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { API, ModuleKind, SymbolFlags } from 'typescript/sync';

const ENTRIES = ['pipelines', 'connectors'];

/** Each exported name of the declarations, and each member of an options type, with the comment that an editor shows. */
export function declaredNames(root) {
  const api = new API({ cwd: root });
  try {
    const files = ENTRIES.map((entry) => join(root, 'dist', entry, 'index.d.ts'));
    const program = api.createProgram(files, { module: ModuleKind.NodeNext, strict: true, skipLibCheck: true });
    const { checker } = program.getProject();
    const comments = {};
    for (const [k, file] of files.entries()) {
      for (const exported of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))) {
        const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
        const name = `${ENTRIES[k]} ${exported.name}`;
        comments[name] = checker.getDocumentationCommentOfSymbol(symbol);
        if (!/(Options|Choice|Pipeline)$/.test(name)) continue;
        for (const member of checker.getPropertiesOfType(checker.getDeclaredTypeOfSymbol(symbol)))
          comments[`${name}.${member.name}`] = checker.getDocumentationCommentOfSymbol(member);
      }
    }
    return comments;
  } finally {
    api.close();
  }
}

/** The exported values, each command's flags, and each step's fields. */
export async function runTimeNames(root) {
  const names = {};
  for (const entry of ENTRIES)
    names[`${entry} exports`] = Object.keys(await import(pathToFileURL(join(root, 'dist', entry, 'index.js')).href));
  const help = async (...words) =>
    (await promisify(execFile)(process.execPath, [join(root, 'dist/pipelines/cli/launch.cjs'), ...words, '--help']))
      .stdout;
  for (const [, command] of (await help()).matchAll(/^ {2}(?!help)([a-z]+) /gm))
    names[`${command} flags`] = (await help(command))
      .match(/(?<=^ {2})--[a-z-]+(?: <)?/gm)
      .map((flag) => flag.replace('<', 'VALUE'));
  const schema = JSON.parse(readFileSync(join(root, 'dist/pipeline.schema.json'), 'utf8'));
  for (const step of schema.properties.steps.items.allOf)
    names[`${step.if.properties.run.const} fields`] = Object.keys(step.then.properties);
  return names;
}
