/** The data or the options are at fault. The command exits with status 2 and prints the message alone. */
export class InputError extends Error {
  override readonly name = 'InputError';
}
