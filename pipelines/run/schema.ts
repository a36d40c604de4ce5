import * as z from 'zod/mini';
import { declarationOf, type OptionTable, resourceOptions } from '../runtime/options/options.js';
import { MAX_STEPS, PIPELINE_VERSION, STEP_NAME, STEP_WORDS } from './plan.js';
import { fieldsOf, READ_FIELDS, STEPS } from './step-table.js';

type Schema = Record<string, unknown>;

const TEXT = { type: 'string' };
const WITH_VARIABLE = { ...TEXT, pattern: '\\$\\{' };

/** An option's alternatives. One that only a program can pass comes out of zod empty, and is left out. */
function alternatives({ $schema, default: _, anyOf, ...rest }: Schema): Schema[] {
  if (Array.isArray(anyOf)) return anyOf.flatMap(alternatives);
  return Object.keys(rest).length > 0 ? [rest] : [];
}

function describeFields(table: OptionTable): Record<string, Schema> {
  const describe = (option: z.ZodMiniType): Schema => {
    const { help, fallback } = declarationOf(option);
    const own = alternatives(z.toJSONSchema(option, { io: 'input', target: 'draft-7', unrepresentable: 'any' }));
    return { description: help, default: fallback, anyOf: [...own, WITH_VARIABLE] };
  };
  return Object.fromEntries(Object.entries(table).map(([name, option]) => [name, describe(option)]));
}

function describeStep(run: string): Schema {
  const job = STEPS.get(run);
  const type = job?.takes === 'results' ? { anyOf: [TEXT, { type: 'array', items: TEXT }] } : TEXT;
  const from = { description: 'the earlier step whose data or result it takes', ...type };
  const fields = job ? { ...(job.takes && { from }), ...describeFields(fieldsOf(job)) } : describeFields(READ_FIELDS);
  return {
    if: { properties: { run: { const: run } }, required: ['run'] },
    // biome-ignore lint/suspicious/noThenProperty: a keyword of JSON Schema
    then: { properties: { name: true, run: true, ...fields }, additionalProperties: false },
  };
}

/** The JSON Schema of a pipeline file, which the build writes to dist/pipeline.schema.json. */
export function pipelineSchema(): Schema {
  const step = {
    type: 'object',
    required: ['name', 'run'],
    properties: { name: { type: 'string', pattern: STEP_NAME.source }, run: { enum: STEP_WORDS } },
    allOf: STEP_WORDS.map(describeStep),
  };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'A clogitnet pipeline',
    type: 'object',
    required: ['formatVersion', 'steps'],
    properties: {
      $schema: { type: 'string' },
      formatVersion: { const: PIPELINE_VERSION },
      ...describeFields(resourceOptions),
      steps: { type: 'array', minItems: 1, maxItems: MAX_STEPS, items: step },
    },
    additionalProperties: false,
  };
}
