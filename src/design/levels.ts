import { InputError } from '../errors.js';
import { mix32 } from '../system/random.js';
import { someOf } from '../system/some-of.js';
import { loosely, tidied } from '../table/find-field.js';
import { MAX_LEVELS } from './layout.js';

/** How to treat levels that differ only in letter case. `auto` merges words, but not codes such as AA, Aa and aa. */
export type LevelCase = 'auto' | 'merge' | 'keep';

/** Rows for each spelling of a text column. */
export type LevelCounts = Map<string, number>;

export interface Levels {
  /** In code-point order. */
  names: string[];
  /** From a spelling's `levelTag` to its index in `names`. */
  codes: Map<number, number>;
}

/** 53 bits that stand for a level until all levels are known. `resolveLevels` checks that no two share them. */
export function levelTag(level: string): number {
  let low = 0x811c9dc5 | 0;
  let high = level.length;
  for (let at = 0; at < level.length; at++) {
    low = Math.imul(low ^ level.charCodeAt(at), 0x01000193);
    high = mix32(high + low);
  }
  return (high >>> 11) * 2 ** 32 + mix32(low);
}

export function countLevel(counts: LevelCounts, column: string, level: string, rows: number): void {
  counts.set(level, (counts.get(level) ?? 0) + rows);
  if (counts.size > MAX_LEVELS) {
    throw new InputError(
      `Column "${column}" has more than ${MAX_LEVELS} different values, so it looks like an id rather than categories. Leave it out with --exclude.`,
    );
  }
}

/** UTF-8 sorts as code points do; JavaScript's own order is that of UTF-16. */
export const byCodePoint = (a: string, b: string): number => Buffer.compare(Buffer.from(a), Buffer.from(b));

const isWord = (folded: string): boolean => folded === 'no' || /\p{L}{3}/u.test(folded);

const quoted = (spellings: readonly string[]): string => spellings.map((text) => `"${text}"`).join(', ');

export function resolveLevels(column: string, counts: LevelCounts, levelCase: LevelCase, warnings: string[]): Levels {
  const groups = new Map<string, string[]>();
  for (const spelling of [...counts.keys()].sort(byCodePoint)) {
    const key = levelCase === 'keep' ? spelling : loosely(spelling);
    groups.set(key, [...(groups.get(key) ?? []), spelling]);
  }
  const nameOf = new Map<string, string>();
  for (const [folded, spellings] of groups) {
    const merge = levelCase === 'merge' || isWord(folded);
    const commonest = spellings.reduce((best, next) =>
      (counts.get(next) ?? 0) > (counts.get(best) ?? 0) ? next : best,
    );
    for (const spelling of spellings) nameOf.set(spelling, merge ? commonest : spelling);
    const dotted = groups.get(`${folded}.`);
    if (dotted && isWord(folded))
      warnings.push(
        `In column "${column}", ${quoted([commonest, dotted[0]])} are different levels. If they are one, correct the data.`,
      );
    if (spellings.length === 1 || levelCase !== 'auto') continue;
    warnings.push(
      merge
        ? `In column "${column}", ${quoted(spellings)} were read as one level, "${commonest}". To keep them apart, use --level-case keep.`
        : `In column "${column}", ${quoted(spellings)} were kept as different levels. If they are one, use --level-case merge.`,
    );
  }
  const names = [...new Set(nameOf.values())].sort(byCodePoint);
  const indices = new Map(names.map((name, index) => [name, index]));
  const codes = new Map([...nameOf].map(([spelling, name]) => [levelTag(spelling), indices.get(name) as number]));
  if (codes.size < nameOf.size) throw new Error(`Two levels of column "${column}" have the same tag.`);
  return { names, codes };
}

const FEW_LEVELS = 20;

/** Why a text column is no feature, if it is really an id, or numbers with stray words. */
export function whyNotCategorical(column: string, counts: LevelCounts): string | undefined {
  const rows = [...counts.values()].reduce((sum, count) => sum + count, 0);
  const words = [...counts.keys()].filter((level) => !Number.isFinite(Number(level)));
  const wayOut = `If it does hold categories, name it in --categorical.`;
  if (counts.size > FEW_LEVELS && (counts.size > rows / 2 || counts.size > MAX_LEVELS / 10))
    return `Text column "${column}" has ${counts.size} different values in ${rows} rows, so it looks like an id or like numbers stored as text. Leave it out with --exclude, or convert it. ${wayOut}`;
  if (counts.size > FEW_LEVELS / 2 && words.length < counts.size / 4) {
    const stray = words.length > 0 ? `, and also ${quoted(words.slice(0, 3))}` : '';
    return `Text column "${column}" holds numbers stored as text${stray}. Convert it to numbers. ${wayOut}`;
  }
  return undefined;
}

/** A text's level, or -1. Padding is ignored, and so is letter case unless that sets levels apart. */
export function levelFinder({
  levels,
  keepsCase,
}: {
  levels: readonly string[];
  keepsCase?: boolean;
}): (text: string) => number {
  const exact = new Map(levels.map((level, k) => [level, k]));
  const loose = new Map(levels.map((level, k) => [loosely(level), k]));
  if (keepsCase || loose.size < levels.length) loose.clear();
  return (text) => exact.get(tidied(text)) ?? loose.get(loosely(text)) ?? -1;
}

/** The name of the level of missing values: one that no real level has. */
export function missingLevelName(levels: readonly string[]): string {
  const taken = new Set(levels.map(loosely));
  let name = 'missing';
  while (taken.has(name)) name = `(${name})`;
  return name;
}

/** The index of the level that --reference names. */
export function findReference(column: string, levels: readonly string[], reference: string): number {
  const level = levelFinder({ levels })(reference);
  if (level >= 0) return level;
  throw new InputError(
    `--reference names the level "${reference}", which column "${column}" does not have. Its levels are ${someOf(levels)}.`,
  );
}
