import type { Cuts } from '../model/coding.js';
import { grouped } from '../system/plural.js';
import { Tokens } from './tokens.js';

// sum = crossing {"+" crossing};  crossing = product {"*" product};  product = atom {":" atom}
// atom = name | function "(" name {"," number} ")" | "(" sum ")"

/** A spline has its `knots`, or only their `count`. */
export type Call = { kind: 'log' } | Cuts | { kind: 'rcs'; count: number; knots?: number[] };

/** A column, or a function of one. */
export interface Factor {
  name: string;
  call?: Call;
  /** Where the name first stands in the formula. */
  at: number;
}

const MAX_TERMS = 50_000;
const MAX_DEPTH = 20;
const MAX_KNOTS = 20;
const MAX_CUTS = 1000;
const SYNTAX = 'A formula has names, +, :, *, brackets, log, cut and rcs. Put any other name in `backticks`.';

/** Equal for factors that are the same. */
export const factorKey = ({ name, call }: Pick<Factor, 'name' | 'call'>): string => JSON.stringify([name, call]);

/** Rising numbers of factors. */
type Product = number[];

const distinct = (products: Product[]): Product[] => [
  ...new Map(products.map((product) => [product.join(), product])).values(),
];

class FormulaParser {
  /** In the order of their first appearance. */
  readonly factors: Factor[] = [];
  private readonly numbers = new Map<string, number>();

  constructor(
    private readonly tokens: Tokens,
    private readonly spell: (name: string, at: number) => string,
  ) {}

  sum(depth: number): Product[] {
    const products: Product[] = [];
    do {
      const { at } = this.tokens.next;
      for (const product of this.crossing(depth)) products.push(product);
      this.limit(products.length, at);
    } while (this.tokens.accept('+'));
    return distinct(products);
  }

  private crossing(depth: number): Product[] {
    let left = this.product(depth);
    for (let { at } = this.tokens.next; this.tokens.accept('*'); { at } = this.tokens.next) {
      const right = this.product(depth);
      left = distinct(left.concat(right, this.multiply(left, right, at)));
    }
    return left;
  }

  private product(depth: number): Product[] {
    let left = this.atom(depth);
    for (let { at } = this.tokens.next; this.tokens.accept(':'); { at } = this.tokens.next)
      left = distinct(this.multiply(left, this.atom(depth), at));
    return left;
  }

  private multiply(left: Product[], right: Product[], at: number): Product[] {
    this.limit(left.length * right.length, at);
    return left.flatMap((first) => right.map((second) => [...new Set([...first, ...second])].sort((a, b) => a - b)));
  }

  private limit(terms: number, at: number): void {
    if (terms > MAX_TERMS) this.tokens.fail(`the formula passes the limit of ${grouped(MAX_TERMS)} terms.`, at);
  }

  private atom(depth: number): Product[] {
    const { tokens } = this;
    if (tokens.accept('(')) {
      if (depth >= MAX_DEPTH) tokens.fail(`brackets lie more than ${MAX_DEPTH} deep.`);
      const inner = this.sum(depth + 1);
      tokens.expect(')');
      return inner;
    }
    const isBare = tokens.next.type === 'word';
    const first = this.name();
    const factor = isBare && tokens.accept('(') ? this.call(first) : first;
    factor.name = this.spell(factor.name, factor.at);
    const key = factorKey(factor);
    if (!this.numbers.has(key)) this.numbers.set(key, this.factors.push(factor) - 1);
    return [[this.numbers.get(key) as number]];
  }

  private name(): Factor {
    const { type, text, at } = this.tokens.next;
    if (type === 'sign' || type === 'end') this.tokens.fail(`a column's name is needed. ${SYNTAX}`);
    if (type === 'word' && text === '.') this.tokens.fail('to add all the other columns, use --features "*".');
    this.tokens.take();
    return { name: text, at };
  }

  private call({ name: kind, at }: Factor): Factor {
    const { tokens } = this;
    if (kind !== 'log' && kind !== 'cut' && kind !== 'rcs')
      return tokens.fail(`there is no function "${kind}". The functions are log, cut and rcs.`, at);
    const factor = this.name();
    const values: number[] = [];
    let right = false;
    while (kind !== 'log' && tokens.accept(',')) {
      if (kind === 'cut' && tokens.next.text === 'right') right = this.truth();
      else values.push(this.above(values.at(-1) ?? -Infinity));
    }
    tokens.expect(')');
    if (kind === 'log') return { ...factor, call: { kind } };
    if (kind === 'cut') {
      if (values.length === 0 || values.length > MAX_CUTS)
        tokens.fail(`cut takes from 1 to ${MAX_CUTS} numbers, as in cut(bmi, 18.5, 25, 30).`, at);
      return { ...factor, call: { kind, cuts: values, ...(right && { right }) } };
    }
    const count = values.length === 1 ? values[0] : values.length;
    if (!Number.isInteger(count) || count < 3 || count > MAX_KNOTS)
      tokens.fail(`rcs takes from 3 to ${MAX_KNOTS} knots, or their number, as in rcs(age, 4).`, at);
    return { ...factor, call: { kind, count, ...(values.length > 1 && { knots: values }) } };
  }

  private above(last: number): number {
    const { at } = this.tokens.next;
    const value = this.tokens.number();
    return value > last ? value : this.tokens.fail('cuts and knots must rise.', at);
  }

  /** Reads `right = TRUE` or `right = FALSE`. */
  private truth(): boolean {
    this.tokens.take();
    this.tokens.expect('=');
    if (!/^(true|false)$/i.test(this.tokens.next.text)) this.tokens.fail('TRUE or FALSE is needed.');
    return /^t/i.test(this.tokens.take().text);
  }
}

/**
 * The terms of the right side of an R formula, each a product of factors. As in R, shorter products come first, and
 * factors keep the order in which they first appear. `spell` gives the data's own spelling of a name.
 */
export function parseFormula(text: string, spell: (name: string, at: number) => string = (name) => name): Factor[][] {
  const tokens = new Tokens({ flag: '--terms', text });
  const tilde = /^[^`]*~/.exec(text)?.[0];
  if (tilde && !tokens.accept('~'))
    tokens.fail('give only the right side of the formula. The outcome goes in --outcome.', tilde.length - 1);
  const parser = new FormulaParser(tokens, spell);
  const products = parser.sum(0);
  if (tokens.next.type !== 'end') tokens.fail(`+, : or * is needed. ${SYNTAX}`);
  return products.sort((a, b) => a.length - b.length).map((product) => product.map((k) => parser.factors[k]));
}
