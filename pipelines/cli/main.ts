import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { COMMANDS } from './command-table.js';
import { addFlags, givenFlags } from './flags.js';
import { reportError, runCommand } from './run-command.js';
import { printable } from './terminal-text.js';

/** Parses the arguments and runs the command that they name. Returns the exit status. */
async function main(args: string[]): Promise<number> {
  const { version, description } = createRequire(import.meta.url)('clogitnet/package.json');
  const program = new Command('clogitnet')
    .description(description)
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(text.split('\n').map(printable).join('\n')) });
  const chosen = args.find((word) => COMMANDS.has(word));
  let status = 0;
  for (const [name, { summary, load }] of COMMANDS) {
    const command = program.command(name).description(summary);
    if (name !== chosen) continue;
    const spec = (await load()).command;
    if (spec.operands) command.argument(spec.operands.syntax, spec.operands.help);
    addFlags(command, spec.options);
    command
      .option('--json', 'print the summary as one JSON object')
      .option('--quiet', 'print no progress and no summary')
      .option('--debug', 'show the stack trace of an error')
      .action(async () => {
        status = await runCommand(spec, command.args, givenFlags(command));
      });
  }
  await program.parseAsync(args, { from: 'user' });
  return status;
}

// A write to a closed pipe fails through its own callback. With no listener it would also end the process.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

process.exitCode = await main(process.argv.slice(2)).catch((error: unknown) => {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  return reportError(error, process.argv.includes('--debug'));
});
