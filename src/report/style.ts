import { Markup } from './text/markup.js';

export const STYLE = new Markup(`
:root { color-scheme: only light; --ink: #1f2933; --muted: #5f6b7a; --rule: #dde2e8; --accent: #1f5fa8; }
body { margin: 0; background: #fff; color: var(--ink); font: 15px/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; }
main { max-width: 840px; margin: 0 auto; padding: 36px 24px 48px; overflow-wrap: anywhere; }
h1 { margin: 0 0 4px; font-size: 27px; line-height: 1.2; }
h2 { margin: 40px 0 12px; padding-bottom: 6px; border-bottom: 2px solid var(--ink); font-size: 19px; break-after: avoid; }
a { color: var(--accent); }
header > p, figcaption, footer, dt { color: var(--muted); }
header > p { margin: 0; }
nav { display: flex; flex-wrap: wrap; gap: 2px 18px; font-size: 13px; }
.facts { display: flex; flex-wrap: wrap; gap: 12px; margin: 22px 0 16px; }
.facts div { flex: 1 1 140px; padding: 10px 14px; border-radius: 6px; background: #f3f5f8; }
.facts dt { font-size: 13px; }
.facts dd { margin: 0; font-size: 22px; font-weight: 600; }
.facts small { color: var(--muted); font-size: 13px; font-weight: 400; }
.caution { margin: 14px 0; padding: 9px 14px; border-left: 4px solid #d98a00; background: #fff6e0; font-size: 14px; }
.caution ul { margin: 4px 0 0; padding-left: 20px; }
figure { margin: 18px 0; break-inside: avoid; }
.scroll { overflow-x: auto; }
.scroll > svg { display: block; width: 100%; min-width: 600px; height: auto; }
figcaption { margin-top: 6px; font-size: 13px; }
figcaption b { color: var(--ink); }
table { width: 100%; margin: 12px 0; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 8px; border-bottom: 1px solid var(--rule); text-align: right; vertical-align: top; }
td, th + th { white-space: nowrap; }
th:first-child { min-width: 120px; text-align: left; }
thead th { border-bottom-color: var(--ink); font-weight: 600; overflow-wrap: normal; vertical-align: bottom; }
tbody th { font-weight: 400; }
.indent-1 { padding-left: 16px; }
.indent-2 { padding-left: 32px; color: var(--muted); }
summary { color: var(--accent); font-size: 14px; cursor: pointer; }
.settings { display: grid; grid-template-columns: max-content 1fr; gap: 2px 20px; font-size: 13px; }
.settings dd { margin: 0; }
.aside { color: var(--muted); font-size: 13px; }
footer { margin-top: 40px; font-size: 13px; }
@media print { nav { display: none; } main { padding: 0; } * { print-color-adjust: exact; } }
`);
