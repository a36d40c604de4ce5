import { type FieldIndex, loosely } from './find-field.js';
import type { Field } from './source.js';

/** `*` is any run of characters and `?` any one. Only the last star is ever retried, so the time is at most quadratic. */
export function fitsGlob(name: string, glob: string): boolean {
  let [at, star, starAt] = [0, -1, 0];
  for (let k = 0; k < name.length; ) {
    if (glob[at] === '*') [star, starAt] = [++at, k];
    else if (glob[at] === '?' || glob[at] === name[k]) [at, k] = [at + 1, k + 1];
    else if (star >= 0) [at, k] = [star, ++starAt];
    else return false;
  }
  return /^\**$/.test(glob.slice(at));
}

/** The field of that name if there is one, and otherwise those that fit it as a glob, in the data's order. */
export function matchingFields(index: FieldIndex, pattern: string): Field[] {
  const named = index.find(pattern);
  if (named) return [named];
  return /[*?]/.test(pattern) ? index.fields.filter((field) => fitsGlob(loosely(field.name), loosely(pattern))) : [];
}

/** Each field that some name or glob picks, once. One that picks nothing is an error. */
export function selectFields(index: FieldIndex, patterns: readonly string[], askedBy: string): Field[] {
  const picked = patterns.flatMap((pattern) => {
    const fields = matchingFields(index, pattern);
    return fields.length > 0 ? fields : index.require(pattern, askedBy);
  });
  return [...new Set(picked)];
}
