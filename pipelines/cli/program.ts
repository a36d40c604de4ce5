import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { printable } from '../../src/system/printable.js';
import { takesData } from '../jobs/common/job.js';
import type { JobEntry } from '../jobs/table.js';
import { addFlags, givenFlags } from './flags.js';
import { reportError, runCommand } from './run-command.js';

const DATA_OPERANDS = { syntax: '[data...]', help: 'files, folders, globs or URLs, or - for standard input' };

async function parseAndRun(commands: ReadonlyMap<string, JobEntry>, args: string[]): Promise<number> {
  const { version, description } = createRequire(import.meta.url)('clogitnet/package.json');
  const program = new Command('clogitnet')
    .description(description)
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(text.split('\n').map(printable).join('\n')) });
  const chosen = args.find((word) => commands.has(word));
  let status = 0;
  for (const [name, [summary, load]] of commands) {
    const command = program.command(name).description(summary);
    if (name !== chosen) continue;
    const { job } = await load();
    const operands = job.operands ?? (takesData(job) && DATA_OPERANDS);
    if (operands) command.argument(operands.syntax, operands.help);
    addFlags(command, job);
    command
      .option('--json', 'print the summary as one JSON object')
      .option('--quiet', 'print no progress and no summary')
      .option('--debug', 'show the stack trace of an error')
      .action(async () => {
        status = await runCommand(job, command.args, givenFlags(command));
      });
  }
  await program.parseAsync(args, { from: 'user' });
  return status;
}

/** Runs the command that the arguments name. Returns the exit status. */
export function runProgram(commands: ReadonlyMap<string, JobEntry>, args: string[]): Promise<number> {
  // A write to a closed pipe fails through its own callback. With no listener it would also end the process.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  return parseAndRun(commands, args).catch((error: unknown) => {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    return reportError(error, args.includes('--debug'));
  });
}
