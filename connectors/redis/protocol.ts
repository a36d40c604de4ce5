import { randomBytes } from 'node:crypto';
import * as z from 'zod/mini';

// Drivers and workers find each other by polls on pub/sub channels, which leave no keys. Tasks and replies are BullMQ
// jobs. Every release must understand a poll, if only to say that it is another release.

export const TICK_MILLISECONDS = 500;

export const DISCOVERY_CHANNEL = 'calls';
/** Where workers answer polls. The run's driver subscribes for as long as it lives. */
export const runChannel = (run: string): string => `run:${run}`;
/** Carries no messages. A worker subscribes for as long as it lives, which is how a driver knows that it does. */
export const workerChannel = (worker: string): string => `worker:${worker}`;

/** Each run has these two queues, and one more named after each of its workers. */
export const ANY_WORKER = 'tasks';
export const REPLIES = 'replies';

export const ATTEMPTS = 3;
export const REMOVE_WHEN_DONE = { removeOnComplete: true, removeOnFail: true } as const;

export const newId = (): string => randomBytes(8).toString('hex');
const id = z.string().check(z.regex(/^[\da-f]{16}$/));

export const pollSchema = z.object({ run: id, type: z.enum(['call', 'end']), offer: z.optional(z.unknown()) });

export const answerSchema = z.object({
  worker: id,
  type: z.enum(['here', 'refused', 'left']),
  /** Its host and process id. */
  name: z.string(),
  threads: z.int().check(z.gte(1)),
  reason: z.optional(z.string()),
});

export const taskSchema = z.object({ body: z.string() });

/** It has no body where BullMQ gave the task up. */
export const replySchema = z.object({ task: z.string(), body: z.optional(z.string()) });

export type Answer = z.output<typeof answerSchema>;
export type TaskData = z.output<typeof taskSchema>;
export type ReplyData = z.output<typeof replySchema>;
