import { resolve } from 'node:path';
import { schemeOf } from '../../connectors/bytes/location.js';
import { InputError } from '../../src/errors.js';
import { suggestNearest } from '../../src/system/suggest.js';
import type { Fields, Job } from '../jobs/common/job.js';
import { declarationOf, fieldsIn, readOptions, resourceOptions } from '../runtime/options/options.js';
import { type FieldContext, isObject, refuseUnknown, resolveFields, resolvePath } from './fields.js';
import { inStep } from './step-error.js';
import { fieldsOf, READ_FIELDS, STEPS } from './step-table.js';
import { writeFolderStep } from './write-step.js';

export const PIPELINE_VERSION = 1;
export const MAX_STEPS = 1000;
export const STEP_NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_ -]{0,99}$/u;
export const STEP_WORDS = ['read', ...STEPS.keys()];

export interface Step {
  name: string;
  run: string;
  /** Absent for `read`. */
  job?: Job;
  /** As in the file, without `name` and `run`. */
  written: Fields;
  /** The job's options: the step's own fields, resolved, over those that it inherits from its read step. */
  options: Fields;
  /** For a step that others can take their data from: a read step's options, or what its job's `asData` gives. */
  supplies?: Fields;
  from?: Step;
  /** A report's other results. */
  further: Step[];
  /** The step whose model it uses. */
  model?: Step;
}

/** A file in a step's result folder. A folder with no `out` gets its place only when the pipeline runs. */
export class StepTable {
  constructor(
    readonly stepName: string,
    readonly fileName: string,
  ) {}
}

export interface Plan {
  resources: Fields;
  steps: Step[];
}

/** A location in a normal form, so that two spellings of it compare equal. */
export const placeOf = (location: string): string =>
  location !== '-' && schemeOf(location) === 'file' ? resolve(location) : location.replace(/\/+$/, '');

const suppliesData = (step: Step): boolean => step.supplies !== undefined;
const isModel = (step: Step): boolean => step.job?.gives === 'model';
export const givesFolder = (step: Step): boolean => isModel(step) || step.job?.gives === 'folder';
const isWritable = (step: Step): boolean => step.run !== 'write' && step.job?.gives !== 'page';

/** The earlier step that `field` names. Where only one would do, the field may be left out. */
function findStep(field: string, name: unknown, earlier: Step[], fits: (step: Step) => boolean, sort: string): Step {
  const candidates = earlier.filter(fits);
  const names = candidates.map((step) => step.name);
  const found =
    name === undefined && names.length === 1 ? candidates[0] : candidates.find((step) => step.name === name);
  if (found) return found;
  const choices = names.length > 0 ? ` It can be ${names.map((known) => `"${known}"`).join(' or ')}.` : ' Add one.';
  const given = name === undefined ? '' : `, not ${JSON.stringify(name)}`;
  throw new InputError(`"${field}" must name an earlier ${sort}${given}.${choices}`);
}

function findFrom(run: string, job: Job, from: unknown, earlier: Step[]): Step[] {
  if (run === 'write') return [findStep('from', from, earlier, isWritable, 'step that gives rows or a result')];
  // Where `from` is left out, a study that a step has made is the data from then on, and is no result to report on.
  const makers = from === undefined ? earlier.filter((step) => step.job?.asData) : [];
  if (job.takes !== 'results') {
    const current = earlier.filter((step) => !makers.some((maker) => maker.from === step));
    return [findStep('from', from, current, suppliesData, 'read step')];
  }
  const results = earlier.filter((step) => !makers.includes(step));
  const names = Array.isArray(from) && from.length > 0 ? from : [from];
  return names.map((name) => findStep('from', name, results, givesFolder, 'step with a result'));
}

/** `model` names a step, or else a result folder. */
function findModel(job: Job, written: Fields, earlier: Step[], context: FieldContext): Step | undefined {
  const { options, insteadOfModel } = job;
  const isNeeded = insteadOfModel
    ? written[insteadOfModel] === undefined
    : 'model' in options && declarationOf(options.model).required;
  const isImplied = isNeeded && written.model === undefined;
  const name = context.variables.expand('model', written.model);
  if (isImplied || earlier.some((step) => step.name === name))
    return findStep('model', name, earlier, isModel, 'fit or cv step, or a result folder');
  if (typeof name !== 'string') return undefined;
  const place = placeOf(resolvePath(name, context));
  const writer = earlier.find(({ options: { out } }) => typeof out === 'string' && placeOf(out) === place);
  return [writer, writer?.from].find((step) => step && isModel(step));
}

function refuseMisplaced(written: Fields): void {
  for (const name of Object.keys(written)) {
    if (Object.hasOwn(resourceOptions, name))
      throw new InputError(`"${name}" is the same for all steps. Move it beside "steps".`);
  }
}

/** Those of an earlier step's `options` that describe the data, and that this job takes. */
function inherited(job: Job, options: Fields, own: Fields): Fields {
  const fields = Object.entries(fieldsIn(job.options, fieldsIn(READ_FIELDS, options)));
  return Object.fromEntries(fields.filter(([name]) => job.inherits?.(name, own) ?? true));
}

function planRead(written: Fields, context: FieldContext): Fields {
  refuseUnknown(written, Object.keys(READ_FIELDS));
  if (written.data === undefined && written.sql === undefined) throw new InputError('Give "data" or "sql".');
  return resolveFields(READ_FIELDS, written, context);
}

function planStep(name: string, fields: Fields, earlier: Step[], context: FieldContext): Step {
  const { name: _, run, ...written } = fields;
  if (typeof run !== 'string' || !STEP_WORDS.includes(run)) {
    const hint = typeof run === 'string' ? suggestNearest(run, STEP_WORDS) : '';
    throw new InputError(`"run" must be one of ${STEP_WORDS.join(', ')}.${hint}`);
  }
  refuseMisplaced(written);
  const listed = STEPS.get(run);
  if (!listed) {
    const options = planRead(written, context);
    return { name, run, written, further: [], options, supplies: options };
  }

  const ofReading = Object.keys(written).find((field) => field === 'data' || Object.hasOwn(readOptions, field));
  if (ofReading) throw new InputError(`"${ofReading}" says how to read the data. Move it to a read step.`);
  const expanded = (field: string): unknown => context.variables.expand(field, written[field]);
  const { insteadOfData } = listed;
  const needsNoData = insteadOfData !== undefined && String(expanded(insteadOfData)) === 'true';
  if (needsNoData && written.from !== undefined) throw new InputError(`Give "from" or "${insteadOfData}", not both.`);
  if (!listed.takes && written.from !== undefined) throw new InputError(`A ${run} step takes no "from".`);
  const [from, ...further] =
    needsNoData || !listed.takes ? ([] as Step[]) : findFrom(run, listed, expanded('from'), earlier);
  const job = run === 'write' && from?.job && from.job.gives !== 'rows' ? writeFolderStep : listed;
  const table = fieldsOf(job);
  refuseUnknown(written, ['from', ...Object.keys(table)]);
  const model = findModel(job, written, earlier, context);
  const own = resolveFields(table, { ...written, ...(model && { model: undefined }) }, context);
  // A model's step may have overridden what the read step says.
  const defaults = from?.supplies && (model?.from === from ? model.options : from.supplies);
  const options = { ...(defaults && inherited(job, defaults, own)), ...own };
  const supplies = job.asData?.((fileName) => new StepTable(name, fileName), options);
  return { name, run, job, written, options, supplies, from, further, model };
}

function nameOf(fields: unknown, earlier: readonly Step[]): string {
  const step = `Step ${earlier.length + 1}`;
  if (!isObject(fields)) throw new InputError(`${step} must be an object with "name" and "run".`);
  const { name } = fields;
  if (typeof name !== 'string' || !STEP_NAME.test(name))
    throw new InputError(`${step} needs a "name" of up to 100 letters, digits, spaces, - and _.`);
  if (earlier.some((other) => other.name === name)) throw new InputError(`Two steps are named "${name}". Rename one.`);
  return name;
}

/** Resolves a pipeline's fields, and its references between steps. It touches no file. */
export async function planPipeline(pipeline: unknown, context: FieldContext): Promise<Plan> {
  if (!isObject(pipeline)) throw new InputError('A pipeline must be an object with "formatVersion" and "steps".');
  const { formatVersion, steps: given } = pipeline;
  if (typeof formatVersion === 'number' && formatVersion > PIPELINE_VERSION)
    throw new InputError(`The pipeline is for a newer clogitnet (format ${formatVersion}). Upgrade to run it.`);
  refuseUnknown(pipeline, ['$schema', 'formatVersion', 'steps', ...Object.keys(resourceOptions)]);
  if (formatVersion !== PIPELINE_VERSION)
    throw new InputError(`A pipeline needs "formatVersion": ${PIPELINE_VERSION}.`);
  if (!Array.isArray(given) || given.length === 0 || given.length > MAX_STEPS)
    throw new InputError(`"steps" must be a list of 1 to ${MAX_STEPS} steps.`);
  const resources = resolveFields(resourceOptions, pipeline, context);
  const steps: Step[] = [];
  for (const fields of given) {
    const name = nameOf(fields, steps);
    steps.push(await inStep(name, () => planStep(name, fields, steps, context)));
  }
  return { resources, steps };
}
