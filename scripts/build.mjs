// Compiles the TypeScript and the kernels into dist/.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundle } from './bundle.mjs';
import { documentOptions } from './document-options.mjs';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');

/** @type {(folder: string) => { bin: Record<string, string> }} */
const manifest = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** @type {(packageName: string, command: string, args: string[]) => void} */
function runTool(packageName, command, args) {
  const folder = join(root, 'node_modules', packageName);
  execFileSync(process.execPath, [join(folder, manifest(folder).bin[command]), ...args], {
    cwd: root,
    stdio: 'inherit',
  });
}

rmSync(join(root, 'dist'), { recursive: true, force: true });
runTool('typescript', 'tsc', ['-p', 'tsconfig.json']);
runTool('assemblyscript', 'asc', ['--config', 'src/kernels/assembly/asconfig.json']);
const { pipelineSchema } = await import('../dist/pipelines/run/schema.js');
writeFileSync(join(root, 'dist', 'pipeline.schema.json'), `${JSON.stringify(pipelineSchema(), null, 2)}\n`);
await documentOptions(join(root, 'dist', 'pipelines'));
await bundle(root);
const command = join(root, manifest(root).bin.clogitnet);
if (existsSync(command)) chmodSync(command, 0o755);
writeFileSync(join(root, 'dist', '.built'), '');
