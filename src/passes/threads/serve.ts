import type { MessagePort } from 'node:worker_threads';
import type { Family } from '../../families/family.js';
import { makeFamily } from '../../families/registry.js';
import { Arena } from '../../kernels/arena.js';
import { BlockStore } from '../../store/block-store.js';
import type { SplitReader } from '../../table/source.js';
import { Workspace } from '../../workspace/workspace.js';
import { Control, MAX_LANES, runLane, waitForChange } from './lanes.js';
import {
  describeFailure,
  type FromThread,
  runTask,
  type TaskList,
  type ThreadStart,
  type ToThread,
} from './messages.js';
import { readPass } from './pass-description.js';
import { ThreadContext } from './task-context.js';

const IDLE_MILLISECONDS = 100;

function joinPass(control: Int32Array, store: BlockStore, family: Family): void {
  const pass = readPass(store.workspace.arena, control[Control.description] >>> 0, control[Control.description + 1]);
  while (Atomics.load(control, Control.open) !== 0) {
    const added = Atomics.load(control, Control.added);
    const outcome = runLane(control, store, family, pass);
    if (outcome === 'none') return;
    if (outcome === 'blocked') waitForChange(control, Control.added, added, 10);
  }
}

/** Joins each pass that opens, until none has for a while or the main thread has raised the epoch. */
function servePasses(control: Int32Array, store: BlockStore, family: Family, epoch: number): void {
  let last = 0;
  let idleSince = performance.now();
  const current = (): boolean => Atomics.load(control, Control.epoch) === epoch;
  while (current() && performance.now() - idleSince < IDLE_MILLISECONDS) {
    const open = Atomics.load(control, Control.open);
    if (open === 0 || open === last) {
      waitForChange(control, Control.open, open, IDLE_MILLISECONDS);
      continue;
    }
    Atomics.add(control, Control.joined, 1);
    try {
      // The pass may have closed meanwhile; once this thread is counted, it cannot be replaced.
      if (Atomics.load(control, Control.open) === open && current()) joinPass(control, store, family);
    } finally {
      Atomics.sub(control, Control.joined, 1);
      Atomics.notify(control, Control.joined);
    }
    last = open;
    idleSince = performance.now();
  }
}

/** A worker thread's main loop: handles the main thread's messages in order. */
export function serveThread(port: MessagePort, start: ThreadStart, createReader: () => Promise<SplitReader>): void {
  const arena = new Arena(start.memory, start.module);
  const workspace = new Workspace(arena, start.plan, start.thread, () => start.folder);
  const context = new ThreadContext(workspace, createReader);
  const control = arena.intsAt(start.plan.control.start, Control.finished + MAX_LANES);
  const send = (message: FromThread): void => port.postMessage(message);
  let attached: { store: BlockStore; family: Family } | undefined;

  async function runTasks(list: TaskList): Promise<void> {
    for (let index = Atomics.add(list.next, 0, 1); index < list.inputs.length; index = Atomics.add(list.next, 0, 1)) {
      try {
        send({ type: 'task', index, result: await runTask(context, list, index) });
      } catch (error) {
        send({ type: 'task', index, failure: describeFailure(error) });
        return;
      }
    }
  }

  async function handle(message: ToThread): Promise<void> {
    if (message.type === 'tasks') await runTasks(message);
    else if (message.type === 'end-reading') await context.release();
    else if (message.type === 'attach') {
      attached = {
        store: new BlockStore(workspace, message.index, message.sharing),
        family: await makeFamily(message.recipe),
      };
    } else {
      if (attached) servePasses(control, attached.store, attached.family, message.epoch);
      Atomics.store(control, Control.serving + start.thread, 0);
    }
  }

  let queue = Promise.resolve();
  port.on('message', (message: ToThread) => {
    queue = queue
      .then(() => handle(message))
      .catch((error) => send({ type: 'failed', failure: describeFailure(error) }));
  });
}
