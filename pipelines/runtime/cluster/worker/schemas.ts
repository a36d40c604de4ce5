import * as z from 'zod/mini';
import type { FamilySpec } from '../../../../src/model/fitted.js';
import { count, REQUESTS } from '../request-schemas.js';

// All that a worker takes from Redis or from the shared folder passes one of these. They pin down whatever could make it
// touch anything: names of working files, locations of data, and the family.

const text = z.string();
const place = z.object({ address: z.literal(0), offset: count });

export const workingFile = text.check(z.regex(/^[a-z]+(-\d+)*$/));

export const offerSchema = z.strictObject({ release: text, folder: text, family: z.optional(text) });

export const taskSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('map'), number: count, job: count }),
  z.strictObject({
    type: z.literal('pass'),
    number: count,
    study: count,
    pass: z.enum(Object.keys(REQUESTS)),
    request: z.unknown(),
    first: count,
    end: count,
    held: z.array(count),
  }),
]);

/** A module's path is never taken from a task. The run gets the one that this worker was started with. */
const familyIn = (module: string | undefined): z.ZodMiniType<FamilySpec> =>
  z.pipe(
    z.looseObject({ name: text }),
    z.transform((spec): FamilySpec => ({ ...spec, module })),
  );

export const layoutIn = (module: string | undefined): z.ZodMiniType =>
  z.looseObject({
    family: familyIn(module),
    roles: z.looseObject({ set: z.array(text), outcome: text }),
    unit: z.enum(['set', 'row']),
    inputs: z.array(z.looseObject({ name: text, text: z.boolean() })),
  });

export const studyIn = (module: string | undefined): z.ZodMiniType =>
  z.strictObject({
    index: z.looseObject({
      layout: layoutIn(module),
      columns: count,
      blocks: z.array(z.looseObject({ partition: count, rows: count, directory: place, resident: z.literal(false) })),
    }),
    starts: z.array(count),
    recipe: z.looseObject({ spec: familyIn(module) }),
  });

const stream = z.strictObject({ file: workingFile, panels: z.array(place) });
const runPart = z.strictObject({ roles: z.optional(stream), features: stream, missing: stream });

export const runs = z.array(z.strictObject({ partitionBits: count, parts: z.array(runPart) }));

export const chunks = z.array(
  z.strictObject({ file: workingFile, index: count, records: count, stride: count, shift: count }),
);

export const joinedParts = z.array(z.strictObject({ chunks }));

export const entryJob = z.looseObject({ columns: z.array(text), bucketBits: count });

export const split = z.looseObject({ format: z.enum(['parquet', 'table']), location: text, rows: count });

export const piece = z.union([
  z.strictObject({ splits: z.array(split) }),
  z.strictObject({ first: count, end: count }),
]);

const word = z.optional(text);

export const table = z.optional(
  z.strictObject({
    files: z.array(z.strictObject({ location: text, partitions: z.array(z.unknown()) })),
    options: z.strictObject({
      where: word,
      categorical: z.optional(z.array(text)),
      format: word,
      delimiter: word,
      decimal: word,
      encoding: word,
      rowsIn: word,
      readingVersion: z.optional(count),
    }),
  }),
);

/** A task that this worker will never do, however often it is tried. */
export class BadTask extends Error {}

export function checked<Value>(schema: z.ZodMiniType, value: unknown): Value {
  const result = z.safeParse(schema, value, { jitless: true });
  if (result.success) return result.data as Value;
  throw new BadTask(`a task does not fit its schema at "${result.error.issues[0].path.join('.')}".`);
}
