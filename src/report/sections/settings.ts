import { html } from '../text/markup.js';
import { shortened } from '../text/wording.js';
import type { Section } from './section.js';

/** Options left off the page: they change no result, or may hold paths and queries that should not be passed around. */
const UNSHOWN = new Set(['threads', 'memory', 'sql', 'covariates', 'covariateNames', 'model']);

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(textOf).join(', ');
  if (typeof value !== 'object' || value === null) return String(value);
  return textOf(Object.entries(value).map(([name, entry]) => `${name}=${textOf(entry)}`));
}

export function settingsSection(analyses: readonly (readonly [string, { options?: object }])[]): Section | undefined {
  const parts = analyses.flatMap(([name, { options }]) => {
    if (!options) return [];
    const shown = Object.entries(options).filter(([option]) => !UNSHOWN.has(option));
    const rows = shown.map(([option, value]) => html`<dt>${option}</dt><dd>${shortened(textOf(value))}</dd>`);
    return html`<details><summary>${name}</summary><dl class="settings">${rows}</dl></details>`;
  });
  return parts.length > 0 ? { heading: 'Settings', parts } : undefined;
}
