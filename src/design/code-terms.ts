import { InputError } from '../errors.js';
import { bandName, type Cuts, levelsOf, type TermCoding, type TermPart } from '../model/coding.js';
import { type Factor, factorKey } from './formula.js';
import { bandOf } from './term-columns.js';

/** A spline holds the value itself, so it counts as that too. */
const keysOf = (factor: Factor): string[] =>
  factor.call?.kind === 'rcs' ? [factorKey(factor), factorKey({ name: factor.name })] : [factorKey(factor)];

/**
 * The entries for a formula's terms, but for those that are a plain column. As in R, levels are set against their
 * reference where an earlier term holds all the other parts, and otherwise each has a column. `isFeature` says whether
 * a plain column is in the model.
 */
export function codeTerms(
  terms: readonly Factor[][],
  partOf: (factor: Factor) => TermPart,
  isFeature: (name: string) => boolean,
): TermCoding[] {
  const earlier = new Map<string, Set<string>[]>();
  const isHeld = (rest: Factor[]): boolean => {
    if (rest.length === 0 || (rest.length === 1 && !rest[0].call && isFeature(rest[0].name))) return true;
    const keys = rest.map(factorKey);
    const rarest = keys.map((key) => earlier.get(key) ?? []).reduce((a, b) => (b.length < a.length ? b : a));
    return rarest.some((term) => keys.every((key) => term.has(key)));
  };
  return terms.flatMap((factors): TermCoding[] => {
    if (factors.length === 1 && !factors[0].call) return [];
    const parts = factors.map((factor) => {
      const part = partOf(factor);
      return levelsOf(part) && !isHeld(factors.filter((other) => other !== factor))
        ? { ...part, allLevels: true }
        : part;
    });
    const keys = new Set(factors.flatMap(keysOf));
    for (const key of keys) if (!earlier.get(key)?.push(keys)) earlier.set(key, [keys]);
    return [{ kind: 'term', parts }];
  });
}

/** The bands that rows have, the reference first. `reference` is a band's name, or a value within it. */
export function orderBands(name: string, cuts: Cuts, used: ReadonlySet<number>, reference?: string): number[] {
  const bands = [...used].sort((a, b) => a - b);
  if (reference === undefined) return bands;
  const first = Number.isFinite(Number(reference))
    ? bandOf(cuts, Number(reference))
    : bands.find((band) => bandName(cuts, band) === reference.replaceAll(' ', ''));
  if (first === undefined || !used.has(first))
    throw new InputError(
      `--reference ${name}=${reference} is in no band of the rows used. Give a number within one of ${bands.map((band) => bandName(cuts, band)).join(' ')}.`,
    );
  return [first, ...bands.filter((band) => band !== first)];
}
