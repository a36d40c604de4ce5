import { createOutput } from './create-output.js';
import { openBytes } from './open-bytes.js';

export async function copyBytes(from: string, to: string, signal?: AbortSignal): Promise<void> {
  const output = await createOutput(to);
  const source = await openBytes(from, { signal, sequential: true });
  try {
    for await (const chunk of source.stream()) await output.write(chunk);
    await output.finish();
  } catch (error) {
    await output.abort();
    throw error;
  } finally {
    await source.close();
  }
}
