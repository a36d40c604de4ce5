import { printable } from '../../system/printable.js';

/** HTML or SVG that is safe as it stands. Anything else that goes into a page is text, and is escaped. */
export class Markup {
  constructor(readonly source: string) {}
}

/** `false` and `undefined` leave nothing, so that a part can be conditional. */
export type Content = Markup | string | number | false | undefined | readonly Content[];

/** Safe between tags and in a quoted attribute, in HTML and in XML. */
export const escapeText = (text: string): string =>
  printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (Array.isArray(content)) return content.map(sourceOf).join('');
  return content === false || content === undefined ? '' : escapeText(String(content));
}

export function html(literals: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(literals.map((literal, k) => literal + sourceOf(values[k])).join(''));
}

/** A user's name for something, kept from reordering the words around it. */
export const userText = (text: string): Markup => html`<bdi>${text}</bdi>`;

/** Rows of a table beyond these are folded away, and beyond MAX_LISTED left to the result's own files. */
const MAX_SHOWN = 20;
export const MAX_LISTED = 300;

/** The first column names the row, and the others hold numbers. */
export function table(head: readonly string[], rows: readonly Content[][]): Markup {
  if (rows.length <= MAX_SHOWN + 5) return wholeTable(head, rows);
  const [first, rest] = [rows.slice(0, MAX_SHOWN), rows.slice(MAX_SHOWN)];
  return html`${wholeTable(head, first)}<details><summary>The next ${rest.length}</summary>${wholeTable(head, rest)}</details>`;
}

function wholeTable(head: readonly string[], rows: readonly Content[][]): Markup {
  const body = rows.map(
    ([name, ...cells]) => html`<tr><th scope="row">${name}</th>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>\n`,
  );
  const titles = head.map((title) => html`<th scope="col">${title}</th>`);
  return html`<div class="scroll"><table><thead><tr>${titles}</tr></thead><tbody>\n${body}</tbody></table></div>`;
}

/** Something that the reader must not miss. */
export const caution = (content: Content): Markup => html`<p class="caution" role="note">${content}</p>`;
