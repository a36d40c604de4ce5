import { InputError } from '../../src/errors.js';

/** Bytes that break the format. The message is a phrase such as "a page is cut off". */
export class Damage extends Error {}

/** A valid file that cannot be read here. The message is a phrase such as "uses LZO compression". */
export class Unsupported extends Error {}

/** A file lacks a column that others of its dataset have. */
export class MissingColumn extends InputError {}

/** Names the place of a decoder's fault. Any other error passes through. */
export function located(error: unknown, place: string): unknown {
  if (error instanceof Unsupported) {
    return new InputError(`${place} ${error.message}. Write the file again with other settings.`);
  }
  if (error instanceof Damage) return new InputError(`${place} is damaged: ${error.message}. Copy or write it again.`);
  return error;
}

export function requireWithin(count: number, limit: number, what: string): void {
  if (count > limit) throw new Unsupported(`declares ${count} ${what}, and the limit is ${limit}`);
}
