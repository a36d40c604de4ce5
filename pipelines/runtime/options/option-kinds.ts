import * as z from 'zod/mini';

/** One sort of value that options take. */
export interface Kind<Output, Input = Output> {
  schema: z.ZodMiniType<Output, Input>;
  /** Completes "--flag must be …". */
  expects: string;
  /** Stands for the value in the command's help. A switch has none. */
  placeholder?: string;
  /** For a kind that takes a value or `false`: the help of its second flag, `--no-name`. */
  helpIfFalse?: string;
  /** How a flag that is given twice adds up: as one comma-separated text, or as an array, of several words (`listed`) or one each time. Otherwise the last one wins. */
  repeats?: 'joined' | 'listed' | 'appended';
}

export interface Bounds {
  min?: number;
  above?: number;
  max?: number;
  below?: number;
}

/** Flags and environment variables are text, so every kind also takes its value as text. */
function orText<Output, Input>(schema: z.ZodMiniType, parse: (text: string) => unknown): z.ZodMiniType<Output, Input> {
  const read = z.transform((value: unknown) => (typeof value === 'string' ? parse(value) : value));
  return z.pipe(z.pipe(z.union([z.string(), schema]), read), schema) as unknown as z.ZodMiniType<Output, Input>;
}

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

const parseNumber = (text: string): number => (DECIMAL.test(text.trim()) ? Number(text) : Number.NaN);

/** `\,` is a comma inside an item. */
const splitList = (text: string): string[] => text.split(/(?<!\\),/).map((item) => item.replaceAll('\\,', ',').trim());

function bounded(base: z.ZodMiniNumber, { min, above, max, below }: Bounds): z.ZodMiniNumber {
  return base.check(
    ...(min === undefined ? [] : [z.gte(min)]),
    ...(above === undefined ? [] : [z.gt(above)]),
    ...(max === undefined ? [] : [z.lte(max)]),
    ...(below === undefined ? [] : [z.lt(below)]),
  );
}

function describeBounds({ min, above, max, below }: Bounds): string {
  if (min !== undefined && max !== undefined) return ` from ${min} to ${max}`;
  const parts = [
    min !== undefined && `of at least ${min}`,
    above !== undefined && `above ${above}`,
    max !== undefined && `up to ${max}`,
    below !== undefined && `below ${below}`,
  ].filter(Boolean);
  return parts.length > 0 ? ` ${parts.join(' and ')}` : '';
}

const someText = z.string().check(z.minLength(1));

export function text(placeholder: string): Kind<string> {
  return { schema: someText, expects: 'text that is not empty', placeholder };
}

export const column: Kind<string> = { schema: someText, expects: "a column's name", placeholder: 'COL' };

/** With a default of true, the command's flag is `--no-name`. */
export const toggle: Kind<boolean> = {
  schema: orText(z.boolean(), (word) => (word === 'true' || word === 'false' ? word === 'true' : word)),
  expects: 'true or false',
};

export function choice<const Word extends string>(words: readonly Word[]): Kind<Word> {
  const schema = z.enum(words) as unknown as z.ZodMiniType<Word, Word>;
  return { schema, expects: `one of ${words.join(', ')}`, placeholder: words.length > 4 ? 'NAME' : words.join('|') };
}

export function number(bounds: Bounds = {}): Kind<number> {
  const schema = orText<number, number>(bounded(z.number(), bounds), parseNumber);
  return { schema, expects: `a number${describeBounds(bounds)}`, placeholder: 'NUMBER' };
}

export function integer(bounds: Bounds = {}): Kind<number> {
  const schema = orText<number, number>(bounded(z.int(), bounds), parseNumber);
  return { schema, expects: `a whole number${describeBounds(bounds)}`, placeholder: 'N' };
}

/** Names or globs: an array, or comma-separated text. */
export const names: Kind<string[], string | readonly string[]> = {
  schema: orText(z.array(someText).check(z.minLength(1)), splitList),
  expects: 'one or more names, separated by commas',
  placeholder: 'COLS',
  repeats: 'joined',
};

/** Paths, globs or URLs, which may hold commas: one, or an array. */
export const locations: Kind<string[], string | readonly string[]> = {
  schema: orText(z.array(someText).check(z.minLength(1)), (location) => [location]),
  expects: 'one or more files',
  placeholder: 'FILE...',
  repeats: 'listed',
};

/** Texts that may hold commas: one, or an array. */
export function texts(placeholder: string): Kind<string[], string | readonly string[]> {
  return { schema: locations.schema, expects: 'text, or a list of texts', placeholder, repeats: 'appended' };
}

/** One number, an array, or comma-separated text. Always an array afterwards. */
export function numbers(bounds: Bounds = {}): Kind<number[], number | readonly number[]> {
  const item = bounded(z.number(), bounds);
  const oneOrMore = orText(z.union([item, z.array(item).check(z.minLength(1))]), (list) =>
    splitList(list).map(parseNumber),
  );
  const asArray = z.transform((value: unknown) => [value].flat());
  return {
    schema: z.pipe(oneOrMore, asArray) as z.ZodMiniType<number[], number | readonly number[]>,
    expects: `one or more numbers${describeBounds(bounds)}, separated by commas`,
    placeholder: 'NUMBERS',
    repeats: 'joined',
  };
}

function parsePair(pair: string): [string, number] {
  // An indicator's name has an equals sign of its own: est=Yes=0.5.
  const cut = pair.lastIndexOf('=');
  return [pair.slice(0, Math.max(cut, 0)).trim(), parseNumber(pair.slice(cut + 1))];
}

function toPairs(value: unknown): unknown {
  if (typeof value === 'string') return splitList(value).map(parsePair);
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? Object.entries(value) : value;
}

/** `COL=V,…` or `{ COL: V }`. Pairs afterwards, since any name must do as a key. */
export function assignments(bounds: Bounds = {}): Kind<[string, number][], string | Readonly<Record<string, number>>> {
  const given = z.any().check(z.meta({ type: ['string', 'object'], additionalProperties: { type: 'number' } }));
  const pairs = z.array(z.tuple([someText, bounded(z.number(), bounds)]));
  return {
    schema: z.pipe(z.pipe(given, z.transform(toPairs)), pairs as z.ZodMiniType<[string, number][]>),
    expects: `pairs such as age=0.5, separated by commas, each with a number${describeBounds(bounds)}`,
    placeholder: 'COL=V,...',
    repeats: 'joined',
  };
}

export function either<A, B, InputA, InputB>(
  first: Kind<A, InputA>,
  second: Kind<B, InputB>,
): Kind<A | B, InputA | InputB> {
  return {
    schema: z.union([first.schema, second.schema]),
    expects: `${first.expects}, or ${second.expects}`,
    placeholder: `${first.placeholder}|${second.placeholder}`,
  };
}

/** Text of a fixed form, such as `hybrid:90`. */
export function pattern(form: RegExp, expects: string, placeholder: string): Kind<string> {
  return { schema: z.string().check(z.regex(form)), expects, placeholder };
}

/** Left as it was given: `parseByteSize` reads it. */
export const byteSize: Kind<string | number> = {
  schema: z.union([someText, z.number().check(z.gt(0))]),
  expects: 'a size such as 512MB or 2GB',
  placeholder: 'SIZE',
};

/** A value that only a program can pass. */
export function programValue<Value>(test: (value: unknown) => boolean, expects: string): Kind<Value> {
  return { schema: z.custom<Value>(test), expects };
}

/** Text of items such as `a=b`, cut at their first equals sign, or the members of an object. */
function namedItems<Value>(
  value: z.ZodMiniType<Value>,
  read: (items: [string, unknown][]) => unknown,
): z.ZodMiniType<[string, Value][], never> {
  const given = z.any().check(z.meta({ type: ['string', 'object'] }));
  const split = (item: string): [string, string] => [
    item.slice(0, Math.max(0, item.indexOf('='))).trim(),
    item.slice(item.indexOf('=') + 1).trim(),
  ];
  const toItems = (items: unknown): unknown => {
    if (typeof items === 'string') return read(splitList(items).map(split));
    return typeof items === 'object' && items !== null && !Array.isArray(items) ? read(Object.entries(items)) : null;
  };
  return z.pipe(
    z.pipe(given, z.transform(toItems)),
    z.array(z.tuple([someText, value])) as z.ZodMiniType<[string, Value][]>,
  ) as never;
}

/** `COL=LEVEL,…` or `{ COL: LEVEL }`. Pairs afterwards. */
export const levels: Kind<[string, string][], string | Readonly<Record<string, string | number | boolean>>> = {
  schema: namedItems(someText, (items) =>
    items.map(([name, level]) => [
      name,
      typeof level === 'number' || typeof level === 'boolean' ? String(level) : level,
    ]),
  ),
  expects: 'pairs such as smoker=never, separated by commas',
  placeholder: 'COL=LEVEL,...',
  repeats: 'joined',
};

/** An item with no name adds to the one before it. */
function gatherByName(items: [string, unknown][]): [string, unknown[]][] {
  const lists = new Map<string, unknown[]>();
  let last = '';
  for (const [name, patterns] of items) {
    last = name || last;
    lists.set(last, (lists.get(last) ?? []).concat(patterns));
  }
  return [...lists];
}

/** `NAME=GLOB,…` or `{ NAME: [GLOB, …] }`. Afterwards each name comes once, with all its globs. */
export const namedGlobs: Kind<[string, string[]][], string | Readonly<Record<string, string | readonly string[]>>> = {
  schema: namedItems(z.array(someText), gatherByName),
  expects: 'pairs such as statins=C10AA*, separated by commas',
  placeholder: 'NAME=GLOB,...',
  repeats: 'joined',
};
