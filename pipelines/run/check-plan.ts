import { statSync } from 'node:fs';
import { sep } from 'node:path';
import { displayName, schemeOf } from '../../connectors/bytes/location.js';
import { listFiles } from '../../connectors/dataset/list-files.js';
import { outputFormat } from '../../connectors/open-sink.js';
import { parseWhere } from '../../connectors/where/parse.js';
import { InputError } from '../../src/errors.js';
import { suggestNearest } from '../../src/system/suggest.js';
import { isStoreJob, type Job } from '../jobs/common/job.js';
import { checkOptions, fieldsIn } from '../runtime/options/options.js';
import { loadModel } from '../runtime/result/load-model.js';
import { ResultFolder } from '../runtime/result/result-folder.js';
import { chooseFamily } from '../runtime/study/choose-family.js';
import { holdsPaths } from './fields.js';
import { givesFolder, type Plan, placeOf, type Step } from './plan.js';
import { inStep } from './step-error.js';
import { fieldsOf, READ_FIELDS } from './step-table.js';

const WRITTEN = ['out', 'shared'];

const outOf = ({ options }: Step): string | undefined => options.out as string | undefined;

const isWithin = (inner: string, outer: string): boolean =>
  inner === outer || inner.startsWith(outer + sep) || inner.startsWith(`${outer}/`);

/** The files and folders that a step reads. */
function inputsOf({ job, options }: Step): string[] {
  const table = job ? fieldsOf(job) : READ_FIELDS;
  const names = Object.keys(fieldsIn(table, options)).filter(
    (name) => !WRITTEN.includes(name) && holdsPaths(table, name),
  );
  return names.flatMap((name) => options[name]).filter((value) => typeof value === 'string');
}

/** Whether an earlier step writes there, so that it cannot be looked at beforehand. */
export function isWrittenEarlier(location: string, step: Step, { steps }: Plan): boolean {
  const place = placeOf(location.replace(/[^/]*[*?[{].*/s, '') || '.');
  const outs = steps.slice(0, steps.indexOf(step)).flatMap((earlier) => outOf(earlier) ?? []);
  return outs.map(placeOf).some((out) => isWithin(place, out) || isWithin(out, place));
}

function checkClashes(step: Step, out: string, { steps }: Plan): void {
  const place = placeOf(out);
  if (out === '-' && step !== steps.at(-1)) throw new InputError('Only the last step can write to standard output.');
  for (const other of out === '-' ? [] : steps.slice(0, steps.indexOf(step) + 1)) {
    const theirs = other === step ? undefined : outOf(other);
    if (theirs !== undefined && isWithin(placeOf(theirs), place))
      throw new InputError(`"out" would replace what step "${other.name}" writes. Name another place.`);
    const read = other.run === 'read' || other === step ? inputsOf(other) : [];
    if (read.some((input) => placeOf(input) === place))
      throw new InputError(`"out" is also an input of step "${other.name}", and would be lost. Name another place.`);
  }
}

async function checkOutput(step: Step, job: Job, plan: Plan): Promise<void> {
  const out = outOf(step);
  const writers = plan.steps.filter((other) => other.run === 'write' && other.from === step);
  if (job.gives === 'page') {
    if ((out ?? step.from?.options.out) !== undefined) return;
    throw new InputError(`The page would go nowhere. Give "out", here or in step "${step.from?.name}".`);
  }
  if (out === undefined) {
    if (step.run === 'write') throw new InputError('"out" is required: where to write.');
    if (job.gives === 'rows' && writers.length === 0)
      throw new InputError('Its rows would go nowhere. Give "out", or add a write step.');
    if (job.gives === 'rows' && step.options.outFormat !== undefined)
      throw new InputError('"outFormat" needs "out". Move it to the write step.');
    return;
  }
  checkClashes(step, out, plan);
  if (givesFolder(step)) return ResultFolder.check(out);
  if (writers.length > 0)
    throw new InputError(
      `Step "${writers[0].name}" writes the rows of "${step.name}", so give each "out" a write step.`,
    );
  outputFormat(out, step.options.outFormat as string | undefined);
  if (schemeOf(out) === 'http') throw new InputError(`Cannot write to ${displayName(out)}. Give a path or s3://.`);
  if (schemeOf(out) === 'file' && statSync(out, { throwIfNoEntry: false })?.isDirectory())
    throw new InputError(`Cannot write ${out}: it is a folder. Name a file.`);
}

async function checkModel(step: Step, plan: Plan): Promise<void> {
  const { options } = step;
  const { model, lambda, gamma } = options;
  if (step.model) {
    const { run, name, options: fitted } = step.model;
    const hasOneStep = Number(fitted.nlambda) === 1 || /^[^,]+$/.test(String(fitted.lambda ?? ''));
    const isChosen = lambda === 'min' || lambda === '1se';
    if (run === 'fit' && (isChosen || (lambda === undefined && !hasOneStep && !step.job?.takesWholePath)))
      throw new InputError(`Step "${name}" does not cross-validate, so "lambda" must be a number. Or make it a cv.`);
    if (String(options.outOfFold) === 'true' && String(fitted.outOfFold) !== 'true')
      throw new InputError(`"outOfFold" needs a cv with "outOfFold", and step "${name}" is none.`);
    if (Number(gamma ?? 1) < 1 && String(fitted.relax) !== 'true')
      throw new InputError(`"gamma" needs "relax" in step "${name}".`);
  } else if (typeof model === 'string' && !isWrittenEarlier(model, step, plan)) {
    await loadModel(model).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      const earlier = plan.steps.slice(0, plan.steps.indexOf(step)).map(({ name }) => name);
      const hint = suggestNearest(String(step.written.model), earlier);
      throw new InputError(`"model" names no earlier step and no result. ${error.message}${hint}`);
    });
  }
}

async function checkJobOptions(step: Step, job: Job, plan: Plan): Promise<void> {
  // The step's temporary `out` and its model do not exist yet, so any text will do for them.
  const placeholders = { out: step.name, model: step.model?.name };
  const options = fieldsIn(job.options, { ...placeholders, ...step.options, ...plan.resources });
  checkOptions(job.options, options);
  const { model } = step.options;
  if (typeof model === 'string' && isWrittenEarlier(model, step, plan)) return;
  if (!isStoreJob(job)) return void (await job.check?.(options));
  const settings = await job.check(step.model ? (job.withoutModel?.(options, step.model.options) ?? options) : options);
  await chooseFamily(settings);
}

async function checkStep(step: Step, plan: Plan): Promise<void> {
  const { job } = step;
  if (job) {
    await checkOutput(step, job, plan);
    await checkModel(step, plan);
    await checkJobOptions(step, job, plan);
  } else if (step.options.where !== undefined) parseWhere(step.options.where as string);
  const isThere = (location: string): boolean =>
    location !== step.options.model && schemeOf(location) === 'file' && !isWrittenEarlier(location, step, plan);
  for (const location of inputsOf(step).filter(isThere)) await listFiles([location]);
}

/** Finds every fault that shows without opening the data. It changes nothing. */
export async function checkPlan(plan: Plan): Promise<void> {
  const [first, second] = plan.steps.filter((step) => !step.job && inputsOf(step).includes('-'));
  if (second) throw new InputError(`Steps "${first.name}" and "${second.name}" cannot both read standard input.`);
  for (const step of plan.steps) await inStep(step.name, () => checkStep(step, plan));
}
