import { InputError } from '../errors.js';

export interface Token {
  /** A `name` was in backticks. */
  type: 'word' | 'name' | 'number' | 'sign' | 'end';
  text: string;
  at: number;
}

/** What an option holds, for messages. */
export interface Expression {
  flag: string;
  text: string;
}

const PATTERNS: readonly [Token['type'], RegExp][] = [
  ['number', /(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?(?![\p{L}\p{N}_.])/iuy],
  ['word', /[\p{L}\p{N}_.][\p{L}\p{M}\p{N}_.]*/uy],
  ['name', /`(?:[^`]|``)+`/uy],
  ['sign', /./suy],
];

export function faultAt({ flag, text }: Expression, at: number, fault: string): InputError {
  const place = at < text.length ? `at character ${at + 1} (${text.slice(at, at + 24)})` : 'at its end';
  return new InputError(`${flag}, ${place}: ${fault}`);
}

/** The words, numbers and signs of a formula, read from left to right. */
export class Tokens {
  next: Token;
  private end = 0;

  constructor(readonly source: Expression) {
    this.next = this.read();
  }

  take(): Token {
    const token = this.next;
    this.next = this.read();
    return token;
  }

  /** Takes the sign if it is next. */
  accept(sign: string): boolean {
    const isNext = this.next.type === 'sign' && this.next.text === sign;
    if (isNext) this.take();
    return isNext;
  }

  expect(sign: string): void {
    if (!this.accept(sign)) this.fail(`"${sign}" is needed.`);
  }

  /** With its sign, if it has one. */
  number(): number {
    const sign = this.accept('-') ? -1 : 1;
    const value = this.next.type === 'number' ? Number(this.next.text) : Number.NaN;
    if (!Number.isFinite(value)) this.fail('a finite number is needed.');
    this.take();
    return sign * value + 0;
  }

  fail(fault: string, at: number = this.next.at): never {
    throw faultAt(this.source, at, fault);
  }

  private read(): Token {
    const { text } = this.source;
    while (/\s/.test(text.charAt(this.end))) this.end++;
    const at = this.end;
    for (const [type, pattern] of PATTERNS) {
      pattern.lastIndex = at;
      const found = pattern.exec(text)?.[0];
      if (found === undefined) continue;
      if (found === '`') this.fail('a name and its closing backtick are needed.', at);
      this.end += found.length;
      return { type, text: type === 'name' ? found.slice(1, -1).replaceAll('``', '`') : found, at };
    }
    return { type: 'end', text: '', at };
  }
}
