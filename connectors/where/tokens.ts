import { InputError } from '../../src/errors.js';

export interface Token {
  /** A `word` is a keyword or a bare column name; a `name` was quoted. */
  type: 'word' | 'name' | 'text' | 'number' | 'sign' | 'end';
  text: string;
  at: number;
}

const MAX_WHERE_LENGTH = 1_000_000;

const PATTERNS: readonly [Token['type'], RegExp][] = [
  ['number', /[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?(?![\p{L}\p{N}_.])/iuy],
  ['word', /[\p{L}_][\p{L}\p{M}\p{N}_.$]*/uy],
  ['sign', /<=|>=|<>|!=|==|[=<>(),]/y],
];

const QUOTES = new Map<string, Token['type']>([
  ["'", 'text'],
  ['"', 'name'],
  ['`', 'name'],
]);

export function syntaxError(source: string, at: number, expected: string): InputError {
  const place = at < source.length ? `at character ${at + 1} (${source.slice(at, at + 20)})` : 'at its end';
  return new InputError(`--where needs ${expected} ${place}. Write it as in SQL: age >= 18 AND site IN ('a', 'b').`);
}

/** Just past the closing quote. A doubled quote stands for itself. */
function quotedEnd(source: string, start: number): number {
  for (let end = start + 1; ; end++) {
    end = source.indexOf(source[start], end) + 1;
    if (end === 0) throw syntaxError(source, start, 'a closing quote for the one');
    if (source[end] !== source[start]) return end;
  }
}

function nextToken(source: string, at: number): [token: Token, end: number] {
  const quote = source[at];
  const quoted = QUOTES.get(quote);
  if (quoted) {
    const end = quotedEnd(source, at);
    return [{ type: quoted, text: source.slice(at + 1, end - 1).replaceAll(quote + quote, quote), at }, end];
  }
  for (const [type, pattern] of PATTERNS) {
    pattern.lastIndex = at;
    const text = pattern.exec(source)?.[0];
    if (text) return [{ type, text, at }, at + text.length];
  }
  throw syntaxError(source, at, 'a column, a value, a comparison, AND or OR');
}

export function tokenize(source: string): Token[] {
  if (source.length > MAX_WHERE_LENGTH) {
    throw new InputError(`--where is longer than ${MAX_WHERE_LENGTH} characters. Use --sql to join a long list.`);
  }
  const tokens: Token[] = [];
  for (let at = 0; at < source.length; ) {
    if (/\s/.test(source[at])) at++;
    else [tokens[tokens.length], at] = nextToken(source, at);
  }
  tokens.push({ type: 'end', text: '', at: source.length });
  return tokens;
}
