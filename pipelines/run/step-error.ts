import { InputError } from '../../src/errors.js';
import { flagOf, resourceOptions } from '../runtime/options/options.js';
import { READ_FIELDS, STEPS } from './step-table.js';

const FIELD_OF_FLAG = new Map(
  [READ_FIELDS, resourceOptions, ...[...STEPS.values()].map((job) => job.options)].flatMap((table) =>
    Object.keys(table).map((name) => [flagOf(name), name]),
  ),
);

/** Replaces the flags in a job's message by a pipeline's names for them. Quoted text is the user's, and stays. */
export function inFieldTerms(message: string): string {
  return message.replace(/"[^"]*"|(?<![\w/-])--[a-z-]+/g, (found) =>
    FIELD_OF_FLAG.has(found) ? `"${FIELD_OF_FLAG.get(found)}"` : found,
  );
}

/** A copy of the error with a new message. It keeps its stack and code, and an InputError stays one. */
export function reworded(error: unknown, reword: (message: string) => string): unknown {
  if (!(error instanceof Error) || reword(error.message) === error.message) return error;
  const copy = new (error instanceof InputError ? InputError : Error)(reword(error.message));
  const frames = error.stack?.split('\n').filter((line) => /^\s+at /.test(line)) ?? [];
  const { code } = error as NodeJS.ErrnoException;
  return Object.assign(copy, { stack: [String(copy), ...frames].join('\n') }, code && { code });
}

/** Does some of a step's work, and names the step in any error. */
export async function inStep<Result>(name: string, work: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw reworded(error, (text) => (text.startsWith('Step "') ? text : `Step "${name}": ${inFieldTerms(text)}`));
  }
}
