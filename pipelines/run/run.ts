import type { Pipeline, RunOptions, RunResult } from './options.js';

/** Runs the steps of a pipeline file, or of the same as an object. All of it is checked before any step starts. */
export async function run(pipeline: string | Pipeline, given: RunOptions = {}): Promise<RunResult> {
  // That module awaits every job as it loads, which would slow the library's start and bar it from require().
  return (await import('./run-pipeline.js')).runPipeline(pipeline, given);
}
