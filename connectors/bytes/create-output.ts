import { InputError } from '../../src/errors.js';
import type { ByteOutput } from './byte-source.js';
import { createLocalOutput } from './local-output.js';
import { displayName, schemeOf } from './location.js';

function standardOutput(): ByteOutput {
  // A closed pipe reaches the writer through the callback; without a listener it would also end the process.
  const ignore = (): void => {};
  process.stdout.on('error', ignore);
  const release = async (): Promise<void> => void process.stdout.off('error', ignore);
  return {
    write: (bytes: Uint8Array): Promise<void> =>
      new Promise((resolve, reject) => process.stdout.write(bytes, (error) => (error ? reject(error) : resolve()))),
    finish: release,
    abort: async (): Promise<void> => {},
  };
}

/** A destination that appears whole or not at all: a path or an `s3://` location. `-` is standard output. */
export async function createOutput(location: string): Promise<ByteOutput> {
  if (location === '-') return standardOutput();
  const scheme = schemeOf(location);
  if (scheme === 'file') return createLocalOutput(location);
  if (scheme === 's3' && /^s3:\/\/[^/]+\/.*[^/]$/is.test(location))
    return (await import('./s3-output.js')).createS3Output(location);
  throw new InputError(`Cannot write ${displayName(location)}. Name a file, or an object as s3://bucket/key.`);
}
