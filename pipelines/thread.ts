import { parentPort, workerData } from 'node:worker_threads';
import { serveThread } from '../src/passes/threads/serve.js';
import { loadSplitReader } from './runtime/sources/split-reader.js';

if (parentPort) serveThread(parentPort, workerData, loadSplitReader);
