import { dirname } from 'node:path';
import { displayName, schemeOf } from '../../connectors/bytes/location.js';
import { parseByteSize } from '../../src/system/byte-size.js';
import { planMemory } from '../../src/workspace/memory-plan.js';
import type { Outcome } from '../jobs/common/job.js';
import { type Checked, checkOptions, fieldsIn, resourceOptions } from '../runtime/options/options.js';
import { ResultFolder } from '../runtime/result/result-folder.js';
import { hidingSecrets } from '../runtime/result/secrets.js';
import { checkPlan } from './check-plan.js';
import { shown } from './fields.js';
import { type Pipeline, type RunOptions, type RunResult, runOptions, type StepResult } from './options.js';
import { givesFolder, type Plan, planPipeline, type Step } from './plan.js';
import { readPipelineFile } from './read-file.js';
import { ReadSteps } from './read-steps.js';
import { groupSteps, Runner } from './runner.js';
import { inFieldTerms, inStep, reworded } from './step-error.js';
import { Variables } from './variables.js';

function describeStep(step: Step, groups: readonly Step[][], isOpened: boolean): Outcome {
  const links = { from: step.from?.name, model: step.model?.name };
  const fields = Object.entries({ ...links, ...step.written }).filter(([, value]) => value !== undefined);
  const summary = fields.map(([name, value]) => `${name}: ${shown(value)}`);
  const first = groups.find((group) => group.includes(step))?.[0];
  if (first && first !== step) summary.push(`It shares the store of "${first.name}".`);
  if (!step.job && !isOpened) summary.push('Its data were not opened, so the names of columns are unchecked.');
  return { result: {}, summary, warnings: [] };
}

async function execute(
  plan: Plan,
  { dryRun, signal, onProgress }: Checked<typeof runOptions>,
): Promise<Map<Step, Outcome>> {
  const groups = groupSteps(plan);
  const reads = new ReadSteps(plan, dryRun ? [] : groups.map(([first]) => first), signal);
  let runner: Runner | undefined;
  try {
    const opened = new Set<Step>();
    for (const step of plan.steps) if (!step.job && (await reads.check(step, dryRun))) opened.add(step);
    if (dryRun) return new Map(plan.steps.map((step) => [step, describeStep(step, groups, opened.has(step))]));
    for (const { name, options } of plan.steps.filter(givesFolder)) {
      const out = String(options.out);
      if (schemeOf(out) === 's3') await inStep(name, async () => (await ResultFolder.prepare(out, signal)).abort());
    }
    runner = new Runner(plan, reads, { signal, onProgress });
    await runner.run();
    return runner.outcomes;
  } finally {
    runner?.close();
    await reads.close();
  }
}

export async function runPipeline(pipeline: string | Pipeline, given: RunOptions): Promise<RunResult> {
  const options = checkOptions(runOptions, given);
  const { dryRun, signal, env = process.env } = options;
  const variables = new Variables(env);
  const warnings: string[] = [];
  try {
    signal?.throwIfAborted();
    const isFile = typeof pipeline === 'string';
    const content = isFile ? await readPipelineFile(pipeline, signal, warnings) : pipeline;
    // A pipe such as /dev/stdin has no folder of its own.
    const folder = isFile && !/^\/(dev\/(fd\/|stdin$)|proc\/)/.test(pipeline) ? dirname(pipeline) : '.';
    const plan = await planPipeline(content, { variables, folder });
    Object.assign(plan.resources, fieldsIn(resourceOptions, given));
    planMemory(parseByteSize(checkOptions(resourceOptions, plan.resources).memory, '--memory'));
    await checkPlan(plan);
    const job = (): Promise<Map<Step, Outcome>> => execute(plan, options);
    const outcomes = await (variables.hasSecrets ? hidingSecrets((text) => variables.hide(text), job) : job());
    const steps = plan.steps.map((step): StepResult => {
      const { name, run, options } = step;
      const { result, summary = [], model, warnings: own = [] } = outcomes.get(step) ?? {};
      warnings.push(...own.map((warning) => variables.hide(`Step "${name}": ${inFieldTerms(warning)}`)));
      const out = typeof options.out === 'string' ? variables.hide(displayName(options.out)) : undefined;
      const lines = summary.map((line) => variables.hide(line));
      return { name, run, out, result: dryRun ? undefined : result, summary: lines, model };
    });
    return { dryRun, steps, warnings };
  } catch (error) {
    signal?.throwIfAborted();
    throw reworded(error, (message) => variables.hide(message));
  }
}
