import { InputError } from '../../src/errors.js';
import { syntaxError, type Token, tokenize } from './tokens.js';

export type Operator = '=' | '<>' | '<' | '<=' | '>' | '>=';

export interface Operand {
  type: 'column' | 'number' | 'text' | 'boolean' | 'null';
  text: string;
}

export type Expression =
  | { type: 'and' | 'or'; parts: Expression[] }
  | { type: 'not'; part: Expression }
  | { type: 'compare'; operator: Operator; left: Operand; right: Operand }
  | { type: 'in'; operand: Operand; list: Operand[] }
  | { type: 'null'; operand: Operand }
  | { type: 'flag'; operand: Operand };

const MAX_WHERE_DEPTH = 100;

const OPERATORS = new Map<string, Operator>([
  ...(['=', '<>', '<', '<=', '>', '>='] as const).map((sign): [string, Operator] => [sign, sign]),
  ['==', '='],
  ['!=', '<>'],
]);
const RESERVED = /^(and|or|not|in|between|is)$/i;

const negatedIf = (negate: boolean, part: Expression): Expression => (negate ? { type: 'not', part } : part);

/** Recursive descent with SQL's precedence: OR, then AND, then NOT, then one test. */
class Parser {
  private readonly tokens: Token[];
  private next = 0;

  constructor(private readonly source: string) {
    this.tokens = tokenize(source);
  }

  whole(): Expression {
    const expression = this.joined('or', 0);
    if (this.tokens[this.next].type !== 'end') throw this.error('AND or OR');
    return expression;
  }

  private joined(type: 'and' | 'or', depth: number): Expression {
    const parts: Expression[] = [];
    do parts.push(type === 'or' ? this.joined('and', depth) : this.factor(depth));
    while (this.accept(type));
    return parts.length === 1 ? parts[0] : { type, parts };
  }

  private factor(depth: number): Expression {
    if (depth > MAX_WHERE_DEPTH) throw new InputError(`--where is nested more than ${MAX_WHERE_DEPTH} deep.`);
    if (this.accept('not')) return { type: 'not', part: this.factor(depth + 1) };
    if (!this.accept('(')) return this.test(this.operand());
    const inner = this.joined('or', depth + 1);
    this.expect(')');
    return inner;
  }

  private test(left: Operand): Expression {
    const { type, text } = this.tokens[this.next];
    const operator = type === 'sign' ? OPERATORS.get(text) : undefined;
    if (operator) {
      this.next++;
      return { type: 'compare', operator, left, right: this.operand() };
    }
    if (this.accept('is')) {
      const negate = this.accept('not');
      this.expect('null');
      return negatedIf(negate, { type: 'null', operand: left });
    }
    const negate = this.accept('not');
    if (this.accept('in')) return negatedIf(negate, { type: 'in', operand: left, list: this.list() });
    if (this.accept('between')) return negatedIf(negate, this.between(left));
    if (negate) throw this.error('IN or BETWEEN');
    return { type: 'flag', operand: left };
  }

  private between(left: Operand): Expression {
    const low: Expression = { type: 'compare', operator: '>=', left, right: this.operand() };
    this.expect('and');
    return { type: 'and', parts: [low, { type: 'compare', operator: '<=', left, right: this.operand() }] };
  }

  private list(): Operand[] {
    const list: Operand[] = [];
    this.expect('(');
    do list.push(this.operand());
    while (this.accept(','));
    this.expect(')');
    return list;
  }

  private operand(): Operand {
    const { type, text } = this.tokens[this.next];
    if (type === 'sign' || type === 'end' || (type === 'word' && RESERVED.test(text))) {
      throw this.error('a column or a value');
    }
    this.next++;
    if (type !== 'word') return { type: type === 'name' ? 'column' : type, text };
    const word = text.toLowerCase();
    if (word === 'null') return { type: 'null', text };
    if (word === 'true' || word === 'false') return { type: 'boolean', text: word };
    const isTyped = (word === 'date' || word === 'timestamp') && this.tokens[this.next].type === 'text';
    return isTyped ? this.operand() : { type: 'column', text };
  }

  private accept(wanted: string): boolean {
    const { type, text } = this.tokens[this.next];
    const found = (type === 'word' || type === 'sign') && text.toLowerCase() === wanted;
    if (found) this.next++;
    return found;
  }

  private expect(wanted: string): void {
    if (!this.accept(wanted)) throw this.error(`"${wanted.toUpperCase()}"`);
  }

  private error(expected: string): InputError {
    return syntaxError(this.source, this.tokens[this.next].at, expected);
  }
}

export function parseWhere(source: string): Expression {
  return new Parser(source).whole();
}
