import * as Plot from '@observablehq/plot';
import type { FittedPath } from '../../model/fitted.js';
import { grouped } from '../../system/plural.js';
import { CENTRED, evenTicks, MARGINS, type Range, rangeOf, thinned, valueAxis } from '../plots/axes.js';
import { ALARM, COLOURS, MUTED, panel } from '../plots/draw.js';
import { html } from '../text/markup.js';
import { figure, type Section } from './section.js';

/** How well the solver did: the strong set against the active set, as in Figure 2 of Reid and Tibshirani (2014). */
export function screeningSection({ steps }: FittedPath): Section {
  const failed = steps.filter((step) => !step.converged);
  const across: Range = [0, rangeOf([1, ...steps.map((step) => step.nonzero)], 0.03)[1]];
  const up: Range = [0, rangeOf([across[1], ...steps.map((step) => step.strongSet), 0], 0.03)[1]];
  const place = { x: 'nonzero', y: 'strongSet' };
  const converged = steps.filter((step) => step.converged);
  const plot = panel({
    ...MARGINS,
    marginTop: 16,
    height: 320,
    x: { domain: across },
    y: { domain: up },
    marks: [
      Plot.axisX(evenTicks(across, 1), { label: 'Active set: non-zero features', tickFormat: grouped, ...CENTRED }),
      valueAxis('Strong set', up, 1),
      Plot.line(across, { x: across, y: across, stroke: MUTED, strokeDasharray: '4 3', strokeWidth: 1 }),
      Plot.dot(thinned(converged, 300), { ...place, r: 3, fill: COLOURS[0], fillOpacity: 0.6 }),
      Plot.dot(thinned(failed, 300), { ...place, r: 4, symbol: 'times', stroke: ALARM }),
    ],
  });
  const verdict =
    failed.length > 0
      ? `${grouped(failed.length)} of ${grouped(steps.length)} steps did not converge. They are marked with red crosses.`
      : 'Every step converged, and met the optimality (KKT) conditions on every feature.';
  const caption = [
    'Each point is a step. The strong set is the features that the solver worked on.',
    'On the dashed line, screening kept exactly those that were needed.',
  ];
  return {
    heading: 'Convergence and screening',
    parts: [html`<p>${verdict}</p>`, figure('screening', 'Strong set against active set', [plot], caption)],
  };
}
