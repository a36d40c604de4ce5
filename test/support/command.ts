import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const commandPath = fileURLToPath(new URL('../../dist/pipelines/cli/launch.cjs', import.meta.url));

/** Runs the built command to its end. */
export function clogitnet(args, { input, env, cwd } = {}) {
  const child = spawn(process.execPath, [commandPath, ...args.map(String)], { cwd, env: { ...process.env, ...env } });
  const stdout = [];
  const stderr = [];
  child.stdout.on('data', (chunk) => stdout.push(chunk));
  child.stderr.on('data', (chunk) => stderr.push(chunk));
  child.stdin.on('error', () => {}).end(input);
  return new Promise((resolve) =>
    child.on('close', (status) => {
      const bytes = Buffer.concat(stdout);
      resolve({ status, bytes, stdout: bytes.toString(), stderr: Buffer.concat(stderr).toString() });
    }),
  );
}
