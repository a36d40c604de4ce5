/** `a, b, c and 4 more`. */
export function someOf(names: readonly string[], most: number = 10): string {
  const shown = names.slice(0, most).join(', ');
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}
