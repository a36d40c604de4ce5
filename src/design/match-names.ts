/** `*` is any run of characters and `?` any one. It takes time in proportion to the two lengths' product at most. */
function matchesGlob(glob: string, name: string): boolean {
  let star = -1;
  let resume = 0;
  let at = 0;
  for (let k = 0; k < name.length; ) {
    if (glob[at] === '*') [star, resume] = [at++, k];
    else if (glob[at] === '?' || glob[at] === name[k]) [at, k] = [at + 1, k + 1];
    else if (star < 0) return false;
    else [at, k] = [star + 1, ++resume];
  }
  while (glob[at] === '*') at++;
  return at === glob.length;
}

export const isGlob = (pattern: string): boolean => /[*?]/.test(pattern);

/** The names that a glob matches; or for a plain name, the one that it equals but for padding and letter case. */
export function matchNames(pattern: string, names: readonly string[]): string[] {
  if (isGlob(pattern)) return names.filter((name) => matchesGlob(pattern, name));
  const alike = names.filter((name) => name.trim().toLowerCase() === pattern.trim().toLowerCase());
  return alike.length === 1 ? alike : [];
}
