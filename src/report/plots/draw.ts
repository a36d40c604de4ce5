import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { escapeText, html, Markup } from '../text/markup.js';

// A user's text reaches Plot only as the text of a mark. As a colour or a scale's domain, Plot would interpret it.

export const WIDTH = 840;
export const INK = '#1f2933';
export const MUTED = '#5f6b7a';
export const FAINT = '#c3cad3';
export const ALARM = '#c62828';
/** Dark enough to be read as text on white. */
export const COLOURS = ['#1f5fa8', '#c8560a', '#1b7f5c', '#a23b8f', '#7a5c12', '#5b4bc4', '#0e7f95', '#b8324b'];

const FONT = 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
const FONT_SIZE = 12;
/** Plot measures text in a narrower font than some systems have. */
const WIDEST_FONT = 1.15;
const GEOMETRY = /^(?:d|transform|c?[xy][12]?|width|height)$/;

export const colourOf = (index: number): string => COLOURS[index % COLOURS.length];

export interface Panel {
  svg: Markup;
  height: number;
}

const { document } = parseHTML('<html></html>');

/** The DOM's own serialiser follows HTML's rules, and these files are also read as XML. */
function serialise(node: Node): string {
  if (node.nodeType === node.TEXT_NODE) return escapeText(node.textContent ?? '');
  const { localName, attributes, childNodes } = node as Element;
  if (localName === 'style') return '';
  const pairs = Array.from(attributes, ({ name, value }) => {
    const short = GEOMETRY.test(name) ? value.replace(/(\.\d\d)\d+/g, '$1') : value;
    return ` ${name}="${escapeText(short)}"`;
  });
  return `<${localName}${pairs.join('')}>${Array.from(childNodes, serialise).join('')}</${localName}>`;
}

/** Draws one plot as SVG. */
export function panel(options: Plot.PlotOptions & { height: number }): Panel {
  const svg = Plot.plot({ width: WIDTH, document, ...options });
  for (const name of ['class', 'font-family', 'font-size']) svg.removeAttribute(name);
  return { svg: new Markup(serialise(svg)), height: options.height };
}

/** About how many pixels the longest of some texts takes. */
export const widthOf = (texts: readonly string[]): number =>
  texts.reduce((most, text) => Math.max(most, text.length), 0) * 0.62 * FONT_SIZE;

/** Options of a text mark that cut each text to a width. The whole text is then its tooltip. */
export const fitting = (pixels: number): Plot.TextOptions => ({
  lineWidth: pixels / FONT_SIZE / WIDEST_FONT,
  textOverflow: 'ellipsis-middle',
});

export function heading(text: string): Panel {
  const options = { frameAnchor: 'left', fontWeight: 600, fontSize: 13, dx: 4, ...fitting(WIDTH - 80) } as const;
  return panel({ height: 26, margin: 0, marks: [Plot.text([text], options)] });
}

export interface LegendEntry {
  label: string;
  colour: string;
}

/** Part of the drawing, so that a plot's own file has it too. */
export function legend(entries: readonly LegendEntry[]): Panel {
  const [left, swatch, lineHeight] = [60, 24, 20];
  const column = Math.min(widthOf(entries.map(({ label }) => label)), 340) + swatch + 20;
  const across = Math.floor((WIDTH - left) / column);
  const x = (_: unknown, k: number): number => left + (k % across) * column;
  const y = (_: unknown, k: number): number => (Math.floor(k / across) + 0.7) * lineHeight;
  const x2 = (entry: unknown, k: number): number => x(entry, k) + swatch - 6;
  return panel({
    height: (Math.ceil(entries.length / across) + 0.4) * lineHeight,
    x: { type: 'identity', axis: null },
    y: { type: 'identity', axis: null },
    marks: [
      Plot.ruleY(entries, { x1: x, x2, y, stroke: { value: 'colour', scale: null }, strokeWidth: 3 }),
      Plot.text(entries, { x: x2, y, dx: 6, text: 'label', textAnchor: 'start', ...fitting(column - swatch) }),
    ],
  });
}

/** Panels one above the other, as an image that stands alone or inside a page. */
export function stack(title: string, panels: readonly Panel[]): Markup {
  let height = 0;
  const placed = panels.map((part) => {
    const top = height;
    height += part.height;
    return html`<g transform="translate(0,${top})">${part.svg}</g>\n`;
  });
  return html`<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="${title}" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" font-family="${FONT}" font-size="${FONT_SIZE}" color="${INK}"><rect width="100%" height="100%" fill="#fff"/>\n${placed}</svg>`;
}
