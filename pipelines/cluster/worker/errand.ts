import { open } from 'node:fs/promises';
import { join } from 'node:path';
import type * as z from 'zod/mini';
import type { Crew } from '../../../src/passes/threads/crew.js';
import { withBuffer } from '../mirror.js';
import type { FileTable, Piece } from '../pieces.js';
import type { SharedFolder } from '../shared-folder.js';

/** What an errand works with. */
export interface Desk {
  crew: Crew;
  /** The crew's files, which start empty. */
  local: string;
  shared: SharedFolder;
  signal: AbortSignal;
}

/** One kind of work that needs no shard. What it leaves in the local folder goes to the shared one. */
export interface Errand<Job = never, Input = never> {
  /** `layout` is the schema of a Layout. */
  job(layout: z.ZodMiniType): z.ZodMiniType;
  input: z.ZodMiniType;
  /** The data that it reads. */
  locations?(job: Job, inputs: Input[]): string[];
  /** Brings in the working files that it reads. */
  fetch?(desk: Desk, job: Job, inputs: Input[]): Promise<void>;
  /** One result for each input. */
  run(desk: Desk, job: Job, inputs: Input[]): Promise<unknown[]>;
}

/** Numbered inputs are consecutive. */
export const spanOf = (inputs: number[]): [number, number] => [inputs[0], inputs[0] + inputs.length];

export const locationsOfSplits = (splits: readonly object[]): string[] =>
  splits.map((split) => Reflect.get(split, 'location'));

export function locationsOfPieces({ table }: { table?: FileTable }, inputs: readonly { piece: Piece }[]): string[] {
  const files = table?.files.map(({ location }) => location) ?? [];
  return [...files, ...inputs.flatMap(({ piece }) => ('splits' in piece ? locationsOfSplits(piece.splits) : []))];
}

export async function upload(
  { local, shared }: Omit<Desk, 'crew' | 'signal'>,
  name: string,
  as: string = name,
): Promise<void> {
  const file = await open(join(local, name));
  const copy = (write: (bytes: Uint8Array) => Promise<void>): Promise<void> =>
    withBuffer(async (buffer) => {
      for (let length = 1; length > 0; ) {
        length = (await file.read(buffer, 0, buffer.length, null)).bytesRead;
        await write(buffer.subarray(0, length));
      }
    });
  await shared.create(as, copy).finally(() => file.close());
}
