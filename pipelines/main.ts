// The command: every job of the table, and `run`, which is itself a front end to them.
import { allowTightHeap } from '../src/system/heap-growth.js';
import { runProgram } from './cli/program.js';
import { JOBS } from './jobs/table.js';

const commands = [...JOBS];
// The help lists it after the jobs that can be its steps.
const place = commands.findIndex(([name]) => name === 'simulate');
commands.splice(place, 0, ['run', ['run the steps of a pipeline file', () => import('./run/job.js')]]);

allowTightHeap();
process.exitCode = await runProgram(new Map(commands), process.argv.slice(2));
