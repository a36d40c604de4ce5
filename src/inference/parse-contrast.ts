import { compareRows } from '../design/compare-rows.js';
import { matchNames } from '../design/match-names.js';
import { faultAt } from '../design/tokens.js';
import { type ColumnCoding, type InputCoding, inputName, inputsOf, isImputed } from '../model/coding.js';
import { suggestNearest } from '../system/suggest.js';

// Feature names hold signs and brackets of their own, as in bmi=[25,30), so they are matched and not split into tokens.

const NUMBER = String.raw`(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?`;
const QUOTED = '`(?:[^`]|``)+`';
const unquoted = (text: string): string => (/^`.*`$/s.test(text) ? text.slice(1, -1).replaceAll('``', '`') : text);

class ContrastReader {
  at = 0;

  constructor(private readonly text: string) {}

  get isDone(): boolean {
    return this.text.slice(this.at).trim() === '';
  }

  /** Passes any spaces, and takes the pattern if it is next. */
  take(pattern: string): RegExpExecArray | null {
    while (/\s/.test(this.text.charAt(this.at))) this.at++;
    const sticky = new RegExp(pattern, 'iy');
    sticky.lastIndex = this.at;
    const found = sticky.exec(this.text);
    if (found) this.at = sticky.lastIndex;
    return found;
  }

  fail(fault: string, at: number = this.at): never {
    throw faultAt({ flag: '--contrast', text: this.text }, at, fault);
  }

  /** The longest of `names` that is next, or any name in backticks. */
  feature(names: readonly string[]): string {
    const quoted = this.take(QUOTED)?.[0];
    const at = this.at - (quoted?.length ?? 0);
    const rest = this.text.slice(at);
    const fits = (name: string): boolean =>
      quoted ? name === unquoted(quoted) : rest.startsWith(name) && /^\s*([-+]|$)/.test(rest.slice(name.length));
    const [found] = names.filter(fits).sort((a, b) => b.length - a.length);
    const word = quoted ? unquoted(quoted) : rest.split(/\s|\+/)[0];
    if (found === undefined)
      this.fail(
        `an estimated feature is needed, as in "a + b" or "a - 2 * b".${word && suggestNearest(word, names)}`,
        at,
      );
    if (!quoted) this.at += found.length;
    return found;
  }

  /** Reads `column=value, …`. A lone value is for the column `implied`. */
  setting(inputs: ReadonlyMap<string, InputCoding>, implied?: string): Map<string, string | number> {
    const setting = new Map<string, string | number>();
    do {
      const named = this.take(`(${QUOTED}|[^=,\`]+?)\\s*=`);
      const at = this.at - (named?.[0].length ?? 0);
      const given = named ? unquoted(named[1]) : setting.size === 0 ? implied : undefined;
      if (given === undefined) this.fail('a column and its value are needed, as in "dose=60 vs dose=0".');
      const input = inputs.get(given) ?? inputs.get(matchNames(given, [...inputs.keys()])[0]);
      if (!input)
        this.fail(
          `no estimated feature is made of a column "${given}".${suggestNearest(given, [...inputs.keys()])}`,
          at,
        );
      const value =
        this.take(`(?:${QUOTED}|[^,\`]+?)(?=\\s*(?:,|$)|\\s+vs\\.?\\s)`)?.[0] ?? this.fail('a value is needed.');
      if (setting.has(inputName(input))) this.fail(`"${given}" has two values on one side.`, at);
      setting.set(inputName(input), input.kind === 'text' ? unquoted(value) : this.number(value, input));
    } while (this.take(','));
    return setting;
  }

  private number(text: string, input: InputCoding): number {
    if (/^(true|false)$/i.test(text)) return Number(/^t/i.test(text));
    if (text === 'missing' && isImputed(input)) return Number.NaN;
    const value = new RegExp(`^[-+]?${NUMBER}$`, 'i').test(text) ? Number(text) : Number.NaN;
    return Number.isFinite(value) ? value : this.fail(`"${inputName(input)}" needs a number.`, this.at - text.length);
  }
}

function readSum(reader: ContrastReader, features: readonly string[]): Map<string, number> {
  const weights = new Map<string, number>();
  do {
    const sign = reader.take('[-+]')?.[0] ?? (weights.size === 0 ? '+' : reader.fail('+ or - is needed.'));
    const weight = Number(sign + (reader.take(`(${NUMBER})\\s*\\*`)?.[1] ?? 1));
    const feature = reader.feature(features);
    weights.set(feature, (weights.get(feature) ?? 0) + weight);
  } while (!reader.isDone);
  return weights;
}

function readComparison(
  reader: ContrastReader,
  coding: readonly ColumnCoding[],
  candidates: readonly ColumnCoding[],
): Map<string, number> {
  const inputs = new Map(inputsOf(candidates).map((input) => [inputName(input), input]));
  const first = reader.setting(inputs);
  if (!reader.take('vs\\.?\\s')) reader.fail('"vs" is needed.');
  const second = reader.setting(inputs, [...first.keys()][0]);
  if (!reader.isDone) reader.fail('one "vs" is all that a contrast can have.');
  const refuse = (fault: string): never => reader.fail(fault, 0);
  return compareRows(coding, new Map([...second, ...first]), new Map([...first, ...second]), refuse);
}

/**
 * The weight of each feature in a sum of coefficients such as `a - 2 * b`, or in a comparison of two rows such as
 * `dose=60, sex=F vs dose=0`. A value that only one side gives holds for both. `features` are those that were estimated,
 * and `coding` has their entries. Columns of the `candidates` that a model did not select may be given too.
 */
export function parseContrast(
  text: string,
  coding: readonly ColumnCoding[],
  features: readonly string[],
  candidates: readonly ColumnCoding[] = coding,
): Map<string, number> {
  const reader = new ContrastReader(text);
  const isComparison = /\svs\.?\s/i.test(text.replace(new RegExp(QUOTED, 'g'), '``'));
  const known = new Set(features);
  // A feature that the model did not select has a coefficient of 0.
  const weights = [...(isComparison ? readComparison(reader, coding, candidates) : readSum(reader, features))].filter(
    ([feature, weight]) => weight !== 0 && known.has(feature),
  );
  if (weights.length === 0) reader.fail('this is 0 whatever the coefficients are.', 0);
  return new Map(weights);
}
