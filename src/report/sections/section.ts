import { type Panel, stack } from '../plots/draw.js';
import type { PlotName } from '../plots/plot-files.js';
import type { Markup } from '../text/markup.js';

export interface Figure {
  name: PlotName;
  title: string;
  caption: string;
  svg: Markup;
}

export interface Section {
  heading: string;
  parts: (Markup | Figure | false | undefined)[];
}

/** `sentences` make the caption. Those that do not apply are false. */
export function figure(
  name: PlotName,
  title: string,
  panels: readonly Panel[],
  sentences: readonly (string | false | undefined)[],
): Figure {
  return { name, title, caption: sentences.filter(Boolean).join(' '), svg: stack(title, panels) };
}
