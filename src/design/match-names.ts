import { loosely } from '../table/find-field.js';
import { fitsGlob } from '../table/select-fields.js';

export const isGlob = (pattern: string): boolean => /[*?]/.test(pattern);

/** The names that fit a glob, or the one that equals a plain name, whatever their padding and letter case. */
export function matchNames(pattern: string, names: readonly string[]): string[] {
  const loose = loosely(pattern);
  if (isGlob(pattern)) return names.filter((name) => fitsGlob(loosely(name), loose));
  const alike = names.filter((name) => loosely(name) === loose);
  return alike.length === 1 ? alike : [];
}
