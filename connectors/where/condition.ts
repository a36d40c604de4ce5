import { InputError } from '../../src/errors.js';
import { FieldIndex } from '../../src/table/find-field.js';
import type { Field } from '../../src/table/source.js';
import { type Expression, type Operand, type Operator, parseWhere } from './parse.js';
import { compareValues, isNumeric, parseValue, type Value } from './value.js';

/** SQL's three truth values, ordered so that AND is the least, OR the greatest, and NOT is 2 minus the value. */
export const TRUTH = { no: 0, unknown: 1, yes: 2 } as const;

/** Whether a comparison holds where the left side is less, equal and greater. */
export type Outcomes = readonly [less: boolean, equal: boolean, greater: boolean];

export type Condition =
  | { type: 'and' | 'or'; parts: Condition[] }
  | { type: 'not'; part: Condition }
  | { type: 'constant'; truth: number }
  | { type: 'null'; field: Field }
  | { type: 'compare'; field: Field; outcomes: Outcomes; value: Value }
  | { type: 'columns'; field: Field; outcomes: Outcomes; other: Field }
  | { type: 'in'; field: Field; sorted: Value[] };

export interface Filter {
  condition: Condition;
  /** The columns that it reads. */
  fields: Field[];
}

const UNKNOWN: Condition = { type: 'constant', truth: TRUTH.unknown };

const constant = (holds: boolean): Condition => ({ type: 'constant', truth: holds ? TRUTH.yes : TRUTH.no });
const outcomesOf = (sign: Operator): Outcomes => [sign.includes('<'), sign.includes('='), sign.includes('>')];

export const holds = (outcomes: Outcomes, a: Value, b: Value): boolean => outcomes[Math.sign(compareValues(a, b)) + 1];

/** Whether a test compares a column of text with numbers. */
export function readsTextAsNumbers(test: Condition): boolean {
  if (test.type !== 'compare' && test.type !== 'in') return false;
  return test.field.kind === 'text' && typeof (test.type === 'in' ? test.sorted[0] : test.value) !== 'string';
}

function literalFor({ name, kind }: Field, { type, text }: Operand): Value {
  // Text such as 03 is compared with a number by its value, and with '3' letter by letter.
  if (kind === 'text' && type === 'number') return parseValue(text, 'integer') as Value;
  const value = type === 'text' || isNumeric(kind) ? parseValue(text, kind) : undefined;
  if (value !== undefined) return value;
  const shown = type === 'text' ? `'${text}'` : text;
  let advice = isNumeric(kind) ? 'Compare it with a number' : "Write a date such as '2020-12-31'";
  if (kind === 'text') advice = `Write '${text}' in single quotes`;
  throw new InputError(`--where compares the ${kind} column "${name}" with ${shown}. ${advice}.`);
}

function compareLiterals(outcomes: Outcomes, left: Operand, right: Operand): Condition {
  const kind = left.type === 'text' && right.type === 'text' ? 'text' : 'integer';
  const [a, b] = [parseValue(left.text, kind), parseValue(right.text, kind)];
  if (a !== undefined && b !== undefined) return constant(holds(outcomes, a, b));
  throw new InputError(`--where compares ${left.text} with ${right.text}. A column's name takes double quotes.`);
}

/** Gives names their fields, and values the kind of the column that they are compared with. */
class Binder {
  readonly used = new Set<Field>();

  constructor(private readonly index: FieldIndex) {}

  bind(expression: Expression): Condition {
    if ('parts' in expression) return { type: expression.type, parts: expression.parts.map((part) => this.bind(part)) };
    if (expression.type === 'not') return { type: 'not', part: this.bind(expression.part) };
    if (expression.type === 'compare') {
      return this.compare(outcomesOf(expression.operator), expression.left, expression.right);
    }
    const { operand } = expression;
    if (expression.type === 'in') return this.among(operand, expression.list);
    if (expression.type === 'flag') return this.flag(operand);
    return operand.type === 'column' ? { type: 'null', field: this.field(operand) } : constant(operand.type === 'null');
  }

  private field({ text }: Operand): Field {
    const field = this.index.require(text, '--where');
    if (field.kind === 'other') throw new InputError(`--where cannot test the nested or opaque column "${text}".`);
    this.used.add(field);
    return field;
  }

  private compare(outcomes: Outcomes, left: Operand, right: Operand): Condition {
    if (left.type !== 'column') {
      if (right.type === 'column') return this.compare([outcomes[2], outcomes[1], outcomes[0]], right, left);
      return left.type === 'null' || right.type === 'null' ? UNKNOWN : compareLiterals(outcomes, left, right);
    }
    const field = this.field(left);
    if (right.type === 'null') return UNKNOWN;
    if (right.type !== 'column') return { type: 'compare', field, outcomes, value: literalFor(field, right) };
    if (field.kind === 'text' && !this.index.find(right.text)) {
      throw new InputError(`The data have no column "${right.text}". For text, write '${right.text}' in --where.`);
    }
    const other = this.field(right);
    if (field.kind === other.kind || (isNumeric(field.kind) && isNumeric(other.kind))) {
      return { type: 'columns', field, outcomes, other };
    }
    throw new InputError(
      `--where cannot compare the ${field.kind} column "${field.name}" with the ${other.kind} column "${other.name}".`,
    );
  }

  private among(operand: Operand, list: readonly Operand[]): Condition {
    const tests = list.map((item) => this.compare(outcomesOf('='), operand, item));
    if (operand.type !== 'column') return { type: 'or', parts: tests };
    const values = tests.flatMap((test) => (test.type === 'compare' ? [test.value] : []));
    const lists = [
      values.filter((value) => typeof value === 'string'),
      values.filter((value) => typeof value !== 'string'),
    ];
    const field = this.field(operand);
    const parts = lists.flatMap((some): Condition[] =>
      some.length > 0 ? [{ type: 'in', field, sorted: some.sort(compareValues) }] : [],
    );
    return { type: 'or', parts: [...parts, ...tests.filter((test) => test.type !== 'compare')] };
  }

  private flag(operand: Operand): Condition {
    const isFlag = operand.type === 'column' ? isNumeric(this.field(operand).kind) : operand.type !== 'text';
    if (isFlag) return this.compare(outcomesOf('<>'), operand, { type: 'number', text: '0' });
    throw new InputError(`--where needs a comparison after ${operand.text}, such as = 'value' or IS NOT NULL.`);
  }
}

/** Parses `where` and checks it against the columns of a table. */
export function compileFilter(where: string, fields: readonly Field[]): Filter {
  const binder = new Binder(new FieldIndex(fields));
  return { condition: binder.bind(parseWhere(where)), fields: [...binder.used] };
}

/** The part of `where` that `fields` alone can decide: it keeps every row that the whole would keep. */
export function compilePartialFilter(where: string, fields: readonly Field[]): Condition {
  const index = new FieldIndex(fields);
  const binder = new Binder(index);
  const names = new Set(fields.map((field) => field.name));
  const isKnown = (operand: Operand): boolean => operand.type !== 'column' || names.has(operand.text);
  // A test of any other column is taken to go whichever way keeps the row.
  const relax = (expression: Expression, keeping: boolean): Condition => {
    if ('parts' in expression) return { type: expression.type, parts: expression.parts.map((e) => relax(e, keeping)) };
    if (expression.type === 'not') return { type: 'not', part: relax(expression.part, !keeping) };
    const operands = expression.type === 'compare' ? [expression.left, expression.right] : [expression.operand];
    const decidable = operands.every(isKnown) && (expression.type !== 'in' || expression.list.every(isKnown));
    return decidable ? binder.bind(expression) : constant(keeping);
  };
  return relax(parseWhere(where), true);
}
