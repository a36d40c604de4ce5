import { describeFamily } from '../../families/registry.js';
import { INTERCEPT } from '../../prediction/model.js';
import { grouped, plural } from '../../system/plural.js';
import { forestPanel, MAX_ROWS } from '../plots/forest.js';
import { caution, html, MAX_LISTED, table, userText } from '../text/markup.js';
import { capitalised, effectsName, estimate, ratio, shortened } from '../text/wording.js';
import type { PathView } from './path-view.js';
import { figure, type Section } from './section.js';

/** The fit at one λ: shrunken estimates, which have no intervals. */
export function penalisedSection(view: PathView, hasIntervals: boolean): Section {
  const { path, fit, where, entered, predictors } = view;
  const name = describeFamily(path.family).ratioName;
  const isShrunk = fit.lambda > 0 && fit.gamma > 0;
  const heading = `${isShrunk ? 'Penalised' : 'Fitted'} ${effectsName(name)}`;
  const { indices, values, intercepts } = fit.coefficients;
  const isSeparated = fit.unbounded.length > 0;
  const failure =
    !fit.converged &&
    caution(
      isSeparated
        ? `At ${where}, unpenalised features separate the outcomes. Their estimates are infinite, and the others are at their limits.`
        : `The fit at ${where} did not converge. Do not rely on these numbers.`,
    );
  if (indices.length === 0) return { heading, parts: [failure, html`<p>No feature is chosen at ${where}.</p>`] };

  const chosen = new Map(
    Array.from(indices, (index, k) => [index, values[k] * (isSeparated && view.unbounded.has(index) ? Infinity : 1)]),
  );
  const ofClass = (index: number): string => (path.classes ? ` [${shortened(path.classes[index % predictors])}]` : '');
  const rows = entered
    .filter((index) => chosen.has(index))
    .slice(0, MAX_LISTED)
    .map((index) => ({ label: view.featureOf(index) + ofClass(index), value: chosen.get(index) as number }));
  const measure = capitalised(name ?? 'coefficient');
  const panel = forestPanel({
    rows: rows
      .filter(({ value }) => Number.isFinite(value))
      .slice(0, MAX_ROWS)
      .map((row) => ({
        ...row,
        lower: Number.NaN,
        upper: Number.NaN,
        text: (name ? ratio : estimate)(row.value),
      })),
    isRatio: name !== undefined,
    effect: `${measure}${isShrunk ? ', penalised' : ''}`,
    textHeading: measure,
    isHollow: true,
  });
  const cells = [
    ...rows.map(({ label, value }) => [userText(label), estimate(value), ...(name ? [ratio(value)] : [])]),
    ...Array.from(intercepts, (value, k) => [
      INTERCEPT + ofClass(k),
      estimate(fit.unbounded.includes(INTERCEPT) ? value * Infinity : value),
      ...(name ? [''] : []),
    ]),
  ];
  const listing = table(['Feature', 'Coefficient', ...(name ? [measure] : [])], cells);
  const remedy = hasIntervals ? '' : ' For intervals, run clogitnet infer and add its folder to the report.';
  return {
    heading,
    parts: [
      failure,
      caution(
        `These estimates ${isShrunk ? 'are shrunk towards no effect by the penalty, and ' : ''}have no confidence intervals.${remedy}`,
      ),
      rows.some(({ value }) => Number.isFinite(value)) &&
        figure(
          'forest',
          `${heading} at ${where}`,
          [panel],
          [
            'Each is for one unit of its column, or for a level against the first.',
            path.steps.length > 1 ? 'They are in order of entry to the path.' : 'The largest coefficients come first.',
            indices.length > MAX_ROWS && `The first ${MAX_ROWS} of ${grouped(indices.length)} are drawn.`,
            fit.lambda > 0 && indices.length <= MAX_LISTED && 'A feature that is not listed has a coefficient of zero.',
          ],
        ),
      hasIntervals ? html`<details><summary>As a table</summary>${listing}</details>` : listing,
      indices.length > MAX_LISTED &&
        html`<p>coefficients.parquet has the other ${plural(indices.length - MAX_LISTED, 'coefficient')}.</p>`,
    ],
  };
}
