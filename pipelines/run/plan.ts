import { resolve } from 'node:path';
import { schemeOf } from '../../connectors/bytes/location.js';
import { InputError } from '../../src/errors.js';
import { suggestNearest } from '../../src/system/suggest.js';
import { declarationOf, readOptions, resourceOptions } from '../runtime/options/options.js';
import { fieldsIn, isObject, located, refuseUnknown, type Surroundings, settleFields } from './fields.js';
import { inStep } from './step-error.js';
import type { Fields, StepKind } from './step-kind.js';
import { fieldsOf, READ_FIELDS, STEPS } from './step-table.js';
import { writeFolderStep } from './steps/write.js';

export const PIPELINE_VERSION = 1;
export const MAX_STEPS = 1000;
export const STEP_NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_ -]{0,99}$/u;
export const STEP_WORDS = ['read', ...STEPS.keys()];

export interface Step {
  name: string;
  run: string;
  /** Absent for `read`. */
  kind?: StepKind;
  /** As in the file, without `name` and `run`. */
  written: Fields;
  /** Ready for the job, with those that it takes on from its read step. */
  options: Fields;
  from?: Step;
  /** A report's other results. */
  further: Step[];
  /** The step whose model it uses. */
  model?: Step;
}

export interface Plan {
  resources: Fields;
  steps: Step[];
}

/** Equal for two spellings of one place. */
export const placeOf = (location: string): string =>
  location !== '-' && schemeOf(location) === 'file' ? resolve(location) : location.replace(/\/+$/, '');

const isRead = (step: Step): boolean => step.run === 'read';
const isModel = (step: Step): boolean => step.kind?.gives === 'model';
export const givesFolder = (step: Step): boolean => isModel(step) || step.kind?.gives === 'folder';
const isWritable = (step: Step): boolean => step.run !== 'write' && step.kind?.gives !== 'page';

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

function findFrom(run: string, kind: StepKind, from: unknown, earlier: Step[]): Step[] {
  if (run === 'write') return [findStep('from', from, earlier, isWritable, 'step that gives rows or a result')];
  if (kind.takes !== 'result') return [findStep('from', from, earlier, isRead, 'read step')];
  const names = Array.isArray(from) && from.length > 0 ? from : [from];
  return names.map((name) => findStep('from', name, earlier, givesFolder, 'step with a result'));
}

/** `model` names a step, or else a result folder. */
function findModel(kind: StepKind, written: unknown, earlier: Step[], surroundings: Surroundings): Step | undefined {
  const isImplied = written === undefined && 'model' in kind.options && declarationOf(kind.options.model).required;
  const name = surroundings.variables.expand('model', written);
  if (isImplied || earlier.some((step) => step.name === name))
    return findStep('model', name, earlier, isModel, 'fit or cv step, or a result folder');
  if (typeof name !== 'string') return undefined;
  const place = placeOf(located(name, surroundings));
  const writer = earlier.find(({ options: { out } }) => typeof out === 'string' && placeOf(out) === place);
  return [writer, writer?.from].find((step) => step && isModel(step));
}

function refuseMisplaced(written: Fields): void {
  for (const name of Object.keys(written)) {
    if (Object.hasOwn(resourceOptions, name))
      throw new InputError(`"${name}" is the same for all steps. Move it beside "steps".`);
  }
}

/** A name may mean something else in another command, as `weights` does in `assess`. */
function inherited({ options: table }: StepKind, { options }: Step): Fields {
  const isAlike = ([name]: [string, unknown]): boolean =>
    Object.hasOwn(READ_FIELDS, name) && declarationOf(table[name]).expects === declarationOf(READ_FIELDS[name]).expects;
  return Object.fromEntries(Object.entries(fieldsIn(table, options)).filter(isAlike));
}

function planRead(written: Fields, surroundings: Surroundings): Fields {
  refuseUnknown(written, Object.keys(READ_FIELDS));
  if (written.data === undefined && written.sql === undefined) throw new InputError('Give "data" or "sql".');
  return settleFields(READ_FIELDS, written, surroundings);
}

function planStep(name: string, fields: Fields, earlier: Step[], surroundings: Surroundings): Step {
  const { name: _, run, ...written } = fields;
  if (typeof run !== 'string' || !STEP_WORDS.includes(run)) {
    const hint = typeof run === 'string' ? suggestNearest(run, STEP_WORDS) : '';
    throw new InputError(`"run" must be one of ${STEP_WORDS.join(', ')}.${hint}`);
  }
  refuseMisplaced(written);
  const listed = STEPS.get(run);
  if (!listed) return { name, run, written, further: [], options: planRead(written, surroundings) };

  const ofReading = Object.keys(written).find((field) => field === 'data' || Object.hasOwn(readOptions, field));
  if (ofReading) throw new InputError(`"${ofReading}" says how to read the data. Move it to a read step.`);
  const expanded = (field: string): unknown => surroundings.variables.expand(field, written[field]);
  // Such an assessment takes its rows from the model.
  const needsNoData = run === 'assess' && String(expanded('outOfFold')) === 'true';
  if (needsNoData && written.from !== undefined) throw new InputError('Give "from" or "outOfFold", not both.');
  const [from, ...further] = needsNoData ? ([] as Step[]) : findFrom(run, listed, expanded('from'), earlier);
  const kind = run === 'write' && from?.kind && from.kind.gives !== 'rows' ? writeFolderStep : listed;
  const table = fieldsOf(kind);
  refuseUnknown(written, ['from', ...Object.keys(table)]);
  const model = findModel(kind, written.model, earlier, surroundings);
  const own = settleFields(table, { ...written, ...(model && { model: undefined }) }, surroundings);
  // A model's step may have overridden what the read step says.
  const giver = model && model.from === from ? model : from;
  const options = { ...(giver && from && isRead(from) && inherited(kind, giver)), ...own };
  return { name, run, kind, written, options, from, further, model };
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

/** Finds what a pipeline's text means. It touches no file. */
export async function planPipeline(pipeline: unknown, surroundings: Surroundings): Promise<Plan> {
  if (!isObject(pipeline)) throw new InputError('A pipeline must be an object with "formatVersion" and "steps".');
  const { formatVersion, steps: given } = pipeline;
  if (typeof formatVersion === 'number' && formatVersion > PIPELINE_VERSION)
    throw new InputError(`The pipeline is for a newer clogitnet (format ${formatVersion}). Upgrade to run it.`);
  refuseUnknown(pipeline, ['$schema', 'formatVersion', 'steps', ...Object.keys(resourceOptions)]);
  if (formatVersion !== PIPELINE_VERSION)
    throw new InputError(`A pipeline needs "formatVersion": ${PIPELINE_VERSION}.`);
  if (!Array.isArray(given) || given.length === 0 || given.length > MAX_STEPS)
    throw new InputError(`"steps" must be a list of 1 to ${MAX_STEPS} steps.`);
  const resources = settleFields(resourceOptions, pipeline, surroundings);
  const steps: Step[] = [];
  for (const fields of given) {
    const name = nameOf(fields, steps);
    steps.push(await inStep(name, () => planStep(name, fields, steps, surroundings)));
  }
  return { resources, steps };
}
