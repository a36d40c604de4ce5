import { attritionLines, type Characteristic, type Matching } from '../../model/matching.js';
import { grouped, plural } from '../../system/plural.js';
import { someOf } from '../../system/some-of.js';
import { isoDate } from '../../table/time.js';
import { type Content, html, MAX_LISTED, table, userText } from '../text/markup.js';
import { estimate, general, percent, shortened, twoDecimals } from '../text/wording.js';
import type { Section } from './section.js';

function cell({ statistic }: Characteristic, value: number, deviation: number, rows: number): string {
  if (statistic === 'count' || statistic === 'covariate') return `${grouped(value)} (${percent(value / rows)})`;
  if (statistic === 'mean' || !Number.isFinite(value)) return `${general(value)} (${estimate(deviation)})`;
  return `${isoDate(Math.round(value))} (${estimate(deviation)} days)`;
}

function sideBySide(
  title: string,
  lines: readonly Characteristic[],
  { attrition: { sets, controls } }: Matching,
): Content {
  const rows = lines
    .slice(0, MAX_LISTED)
    .map((line) => [
      userText(shortened(line.level === undefined ? line.name : `${line.name}: ${line.level}`)),
      cell(line, line.cases, line.casesSd, sets),
      cell(line, line.controls, line.controlsSd, controls),
      twoDecimals(line.standardizedDifference),
    ]);
  const head = [title, `Cases (${grouped(sets)})`, `Controls (${grouped(controls)})`, 'Standardised difference'];
  return rows.length > 0 && table(head, rows);
}

/** How the sets were drawn, as a paper's methods would say it. */
function design({ options, unit }: Matching): Content {
  const {
    outcome,
    controls,
    exact = [],
    caliper = {},
    window = [],
  } = options as {
    outcome: string;
    controls: number | 'all';
    exact?: string[];
    caliper?: Record<string, number>;
    window?: string[];
  };
  const list = (items: string[]): Content =>
    userText(
      someOf(
        items.map((item) => shortened(item)),
        20,
      ),
    );
  const matched = [...exact, ...Object.entries(caliper).map(([name, width]) => `${name} within ${width}`)];
  const drawn = controls === 'all' ? 'all' : `up to ${plural(controls, 'control')}, drawn from those`;
  return html`<p>A nested case-control study of <b>${userText(shortened(outcome))}</b>. Each case is compared with ${drawn} who were at risk at its time${matched.length > 0 && html`, matched on ${list(matched)}`}.${
    window.length > 0 &&
    html` Covariates flag the codes in these windows, counted back from that time${unit && ` in ${unit}`}: ${list(window)}.`
  }</p>`;
}

/** From the cohort to the sets, and then the cases beside their controls. */
export function matchingSections(matching: Matching): (Section | undefined)[] {
  const counts = attritionLines(matching).map(({ text, count, isPart }) => [
    isPart ? html`<span class="indent-1">${text}</span>` : html`<b>${text}</b>`,
    grouped(count),
  ]);
  const covariates = matching.characteristics.filter(({ statistic }) => statistic === 'covariate');
  const columns = matching.characteristics.filter(({ statistic }) => statistic !== 'covariate');
  const rest =
    columns.length > MAX_LISTED && ` The first ${MAX_LISTED} lines are shown: characteristics.parquet has all.`;
  const comparison = {
    heading: 'Cases and controls',
    parts: [
      html`${sideBySide('', columns, matching)}${sideBySide('Commonest covariates', covariates, matching)}`,
      html`<p class="aside">Mean (standard deviation), or rows (share). A person counts once for each set that he or she is in. These comparisons ignore the matching, and are no estimates of effect.${rest}</p>`,
    ],
  };
  return [
    { heading: 'Attrition', parts: [html`${design(matching)}`, table(['', 'Number'], counts)] },
    matching.characteristics.length > 0 ? comparison : undefined,
  ];
}
