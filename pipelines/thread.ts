import { parentPort, workerData } from 'node:worker_threads';
import { serveThread } from '../src/passes/threads/serve.js';
import { loadSplitReader } from './runtime/sources/split-reader.js';

if (parentPort && 'events' in workerData) {
  const { scanShare } = await import('./jobs/match/scan-events.js');
  parentPort.postMessage(await scanShare(workerData));
} else if (parentPort) serveThread(parentPort, workerData, loadSplitReader);
