import type { Figure, Section } from './sections/section.js';
import { STYLE } from './style.js';
import { type Content, html, Markup } from './text/markup.js';

/** The page has no script, and should one ever slip in, it could neither run nor fetch. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'";

export interface Page {
  title: string;
  /** Below the title, and above the list of sections. */
  introduction: Content;
  sections: readonly Section[];
  footer: string;
}

export const figuresOf = (sections: readonly Section[]): Figure[] =>
  sections.flatMap(({ parts }) => parts.filter((part): part is Figure => Boolean(part) && !(part instanceof Markup)));

export function renderPage({ title, introduction, sections, footer }: Page): string {
  const figures = figuresOf(sections);
  const show = (part: Section['parts'][number]): Content =>
    !part || part instanceof Markup
      ? part
      : html`<figure id="${part.name}"><div class="scroll">${part.svg}</div><figcaption><b>Figure ${figures.indexOf(part) + 1}. ${part.title}.</b> ${part.caption}</figcaption></figure>\n`;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body>
<main>
<header><h1>${title}</h1>${introduction}</header>
<nav>${sections.map(({ heading }, k) => html`<a href="#section-${k + 1}">${heading}</a>`)}</nav>
${sections.map(({ heading, parts }, k) => html`<section id="section-${k + 1}"><h2>${heading}</h2>\n${parts.map(show)}</section>\n`)}
<footer>${footer}</footer>
</main>
</body>
</html>
`.source;
}
