import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** What every part of the benchmark is given. */
export interface Bench {
  folder: string;
  quick: boolean;
  rounds: number;
}

const COMMAND = fileURLToPath(new URL('../dist/pipelines/cli/launch.cjs', import.meta.url));

// Linux's own high-water mark where there is one, since getrusage also counts the parent's memory at the fork.
const REPORT_PEAK = `import fs from 'node:fs';
process.on('exit', () => {
  const status = fs.existsSync('/proc/self/status') ? fs.readFileSync('/proc/self/status', 'utf8') : '';
  fs.writeSync(3, String(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS));
});`;

export interface Run {
  seconds: number;
  stdout: string;
}

export function runProgram(program: string, args: readonly (string | number)[]): Run & { extra: string } {
  const start = performance.now();
  const { status, output, error } = spawnSync(program, args.map(String), {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    maxBuffer: 1e9,
  });
  if (status !== 0) throw new Error(`${program} failed: ${error?.message ?? output[2]}`);
  return { seconds: (performance.now() - start) / 1000, stdout: output[1] ?? '', extra: output[3] ?? '' };
}

export const runCommand = (args: readonly (string | number)[]): Run =>
  runProgram(process.execPath, [COMMAND, ...args, '--quiet']);

/** The command's seconds, and its peak resident memory. */
export function runWithPeak(args: readonly (string | number)[]): { wall: number; peakBytes: number } {
  const preload = `data:text/javascript,${encodeURIComponent(REPORT_PEAK)}`;
  const { seconds, extra } = runProgram(process.execPath, ['--import', preload, COMMAND, ...args, '--quiet']);
  return { wall: seconds, peakBytes: 1024 * Number(extra) };
}

export interface Fitted {
  out: string;
  wall: number;
  peakBytes: number;
  read: number;
  solve: number;
  passes: number;
}

/** Without standardising or early stops, so that the whole grid is fitted. */
export const runFit = (bench: Bench, args: readonly (string | number)[]): Fitted =>
  runAtDefaults(bench, [...args, '--no-standardize', '--no-early-stop']);

/** Runs a job in a new process, as a user would, so that compiling and starting threads are paid for. */
export function runAtDefaults({ folder }: Bench, args: readonly (string | number)[]): Fitted {
  const out = join(folder, 'result');
  const { wall, peakBytes } = runWithPeak([...args, '--out', out]);
  const { seconds, passes } = JSON.parse(readFileSync(join(out, 'model.json'), 'utf8'));
  return { out, wall, peakBytes, read: seconds.read, solve: seconds.solve, passes };
}

export const MATCHED = ['--set', 'set', '--outcome', 'case', '--features', 'x*'];
