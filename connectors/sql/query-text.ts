import { displayName } from '../bytes/location.js';

export const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`;
export const quoteText = (text: string): string => `'${text.replaceAll("'", "''")}'`;
/** DuckDB takes every path that it reads for a glob. */
export const quotePath = (path: string): string => quoteText(path.replace(/[*?[]/g, '[$&]'));

/** DuckDB takes two names for one if they differ only in the case of ASCII letters. */
export const foldCase = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

/** Strings and comments name nothing. */
const codeOf = (sql: string): string =>
  sql.replace(/"[^"]*"|'[^']*'|--.*|\/\*[\s\S]*?\*\//g, (part) => (part.startsWith('"') ? part : ' '));

export function mentions(sql: string, table: string): boolean {
  return new RegExp(`(?<![\\p{L}\\p{N}_.])${table}(?![\\p{L}\\p{N}_])`, 'iu').test(codeOf(sql));
}

/** Every word and quoted name of a query, with its case folded. */
export function namesIn(sql: string): Set<string> {
  const words = codeOf(sql).matchAll(/"((?:[^"]|"")*)"|[\w$\u0080-\uffff]+/g);
  return new Set(Array.from(words, ([word, quoted]) => foldCase(quoted?.replaceAll('""', '"') ?? word)));
}

/** Whether a query may use columns that it does not name: by `*` or the like, or by having no SELECT. */
export function mayUseAllColumns(sql: string): boolean {
  const code = codeOf(sql).replace(/count\s*\(\s*\*\s*\)/gi, '');
  const count = (word: RegExp): number => code.match(word)?.length ?? 0;
  return (
    /[*#]|\b(columns|natural|(un)?pivot\w*|summarize|table)\b/i.test(code) ||
    count(/\bfrom\b/gi) > count(/\bselect\b/gi)
  );
}

/** DuckDB also takes an S3 URL's keys from its query. */
const withoutSecret = (url: string): string => displayName(url).replace(/\?\w+=.*$/s, '');

/** A query or a message that is fit to keep: its URLs lose their passwords and their queries, where signatures live. */
export function withoutUrlSecrets(text: string): string {
  return text
    .replace(/(?<=')[a-z][a-z\d+.-]{1,20}:\/\/(?:[^'\n]|'')*(?=')/gi, withoutSecret)
    .replace(/\b[a-z][a-z\d+.-]{1,20}:\/\/(?:[^\s'"$]|''|\$(?!\$))*/gi, withoutSecret)
    .replace(/\b(password=)[^\s';]+/gi, '$1');
}
