import { type Command, Option } from 'commander';
import type { Job } from '../jobs/common/job.js';
import { type Declaration, declarationOf, flagOf } from '../runtime/options/options.js';

const negated = (flag: string): string => flag.replace('--', '--no-');

function flagFor(name: string, { placeholder, help, fallback, required, repeats }: Declaration): Option {
  const flag = flagOf(name);
  if (placeholder === undefined) return new Option(fallback === true ? negated(flag) : flag, help);
  const note = required ? ' (required)' : fallback === undefined ? '' : ` (default: ${fallback})`;
  // To commander, three dots at the end mean several words.
  const value = repeats === 'listed' ? placeholder : placeholder.replace(/\.\.\.$/, '…');
  const option = new Option(`${flag} <${value}>`, help + note);
  if (repeats === 'appended') return option.argParser((given: string, before: string[] = []) => [...before, given]);
  if (repeats !== 'joined') return option;
  return option.argParser((given: string, before?: string) => (before === undefined ? given : `${before},${given}`));
}

export function addFlags(command: Command, { options, needsOut }: Job): void {
  for (const [name, option] of Object.entries(options)) {
    const declaration = { ...declarationOf(option), ...(name === 'out' && needsOut && { required: true }) };
    if (!declaration.libraryOnly) command.addOption(flagFor(name, declaration));
    if (declaration.helpIfFalse) command.option(negated(flagOf(name)), declaration.helpIfFalse);
  }
}

/** The flags that were typed, so that a job can tell them from defaults. */
export function givenFlags(command: Command): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(command.opts()).filter(([name]) => command.getOptionValueSource(name) === 'cli'),
  );
}
