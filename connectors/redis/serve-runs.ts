import { setInterval } from 'node:timers/promises';
import { type Connection, tryBriefly } from './connection.js';
import {
  type Answer,
  DISCOVERY_CHANNEL,
  newId,
  pollSchema,
  runChannel,
  TICK_MILLISECONDS,
  workerChannel,
} from './protocol.js';
import { QueueConsumer, type RunSession, workerName } from './queue-consumer.js';

/** Long enough for a driver to reconnect. One that takes longer loses only time: its workers join again. */
const TICKS_WITHOUT_DRIVER = 6;

export interface ServeOptions {
  threads: number;
  /** To refuse, it throws an error whose message completes "Worker NAME …". */
  join(offer: unknown, run: string): Promise<RunSession>;
  log(line: string): void;
  signal?: AbortSignal;
}

interface Run {
  /** The run's consumer, or the reason for refusing. */
  joined: Promise<QueueConsumer | string>;
  absences: number;
  hasWithdrawn?: boolean;
  leaving?: Promise<void>;
}

/** The worker's end: answers every driver's polls and serves its queues, until `signal` aborts. */
export async function serveRuns(connection: Connection, { threads, join, log, signal }: ServeOptions): Promise<void> {
  const worker = newId();
  const name = workerName();
  const runs = new Map<string, Run>();
  const answer = (run: string, type: Answer['type'], reason?: string): Promise<void> =>
    tryBriefly(connection.publish(runChannel(run), { worker, name, threads, type, reason }));

  async function enter(id: string, offer: unknown): Promise<QueueConsumer | string> {
    try {
      const consumer = new QueueConsumer(connection, id, worker, await join(offer, id));
      log(`Joined run ${id}.`);
      return consumer;
    } catch (error) {
      log(`Refused run ${id}: this worker ${(error as Error).message}`);
      return (error as Error).message;
    }
  }

  /** A worker that is stopped may not have heard of the run's end yet. */
  async function deleteKeysIfOver(id: string, isOver: boolean): Promise<void> {
    if (isOver || !(await connection.haveSubscribers([runChannel(id)]))[0]) await connection.deleteKeys(id);
  }

  function leave(id: string, run: Run, isOver: boolean): Promise<void> {
    run.leaving ??= run.joined.then(async (consumer) => {
      if (consumer instanceof QueueConsumer) await consumer.leave();
      if (consumer instanceof QueueConsumer || run.hasWithdrawn) {
        // The driver may have been killed, and the last worker to leave may have made keys after the others deleted them.
        await tryBriefly(deleteKeysIfOver(id, isOver));
        await answer(id, 'left');
      }
      runs.delete(id);
    });
    return run.leaving;
  }

  /** The driver may have other rights or smaller messages, so that only this worker can tell it the cause. */
  function withdraw(id: string, run: Run, { message }: Error): void {
    run.joined = run.joined.then(async (consumer) => {
      if (typeof consumer === 'string' || run.leaving) return consumer;
      run.hasWithdrawn = true;
      log(`Left run ${id}. ${message}`);
      const reason = `had to leave. ${message}`;
      await Promise.all([answer(id, 'refused', reason), consumer.leave()]);
      return reason;
    });
  }

  async function onMessage(message: unknown): Promise<void> {
    const { data: call } = pollSchema.safeParse(message);
    if (!call || signal?.aborted) return;
    const known = runs.get(call.run);
    if (call.type === 'end') return known && leave(call.run, known, true);
    const run = known ?? { joined: enter(call.run, call.offer), absences: 0 };
    runs.set(call.run, run);
    const joined = await run.joined;
    if (run.leaving) return;
    await (typeof joined === 'string' ? answer(call.run, 'refused', joined) : answer(call.run, 'here'));
  }

  async function leaveAbandoned(): Promise<void> {
    const current = [...runs];
    const alive = await connection.haveSubscribers(current.map(([id]) => runChannel(id)));
    current.forEach(([id, run], k) => {
      run.absences = alive[k] ? 0 : run.absences + 1;
      if (run.absences >= TICKS_WITHOUT_DRIVER) void leave(id, run, true);
    });
  }

  let refusal: Error | undefined;
  connection.onRefusal = (error: Error): void => {
    refusal = error;
    for (const [id, run] of runs) withdraw(id, run, error);
  };
  await connection.listen([DISCOVERY_CHANNEL, workerChannel(worker)], onMessage);
  log(`Worker ${name} is ready at ${connection.address.name}.`);
  let logged: string | undefined;
  let checking: Promise<void> | undefined;
  const checked = (): void => (checking = undefined);
  try {
    for await (const _ of setInterval(TICK_MILLISECONDS, undefined, { signal })) {
      const fault =
        (refusal ?? connection.trouble)?.message ?? (connection.isUp ? undefined : 'Lost Redis; trying again.');
      if (fault !== logged) log(fault ?? 'Redis is back.');
      logged = fault;
      // An idle worker would not otherwise notice a failover.
      checking ??= connection
        .check()
        .then(() => (refusal = undefined))
        .then(checked, checked);
      if (connection.isUp && runs.size > 0) await tryBriefly(leaveAbandoned());
    }
  } catch (error) {
    if (!signal?.aborted) throw error;
  } finally {
    await Promise.all([...runs].map(([id, run]) => leave(id, run, false)));
  }
}
