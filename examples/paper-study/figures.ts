import * as Plot from '@observablehq/plot';
import { CENTRED } from '../../src/report/plots/axes.js';
import { colourOf, heading, legend, MUTED, type Panel, panel, stack } from '../../src/report/plots/draw.js';
import type { Selection } from './selection.js';

function curvesPanel(studies: readonly Selection[], facet: (study: Selection) => string): Panel {
  const points = studies.flatMap((study) =>
    study.models.flatMap(({ curve }, k) => curve.map((point) => ({ ...point, k, facet: facet(study) }))),
  );
  const line = { x: 'sensitivity', y: 'specificity', fx: 'facet', z: 'k', strokeWidth: 1.4 };
  return panel({
    ...{ height: 270, marginLeft: 60, marginBottom: 44, marginTop: 28 },
    fx: { domain: studies.map(facet), label: null, padding: 0.14 },
    x: { domain: [0, 1], ticks: 2, label: 'Sensitivity', grid: true, ...CENTRED },
    y: { domain: [0.3, 1], label: 'Specificity', grid: true, ...CENTRED },
    marks: [
      Plot.frame({ stroke: MUTED, strokeOpacity: 0.4 }),
      Plot.line(points, { ...line, stroke: { value: ({ k }) => colourOf(k), scale: null } }),
    ],
  });
}

export function selectionFigure(studies: readonly Selection[]): string {
  const pairs = studies.filter(({ design }) => design.size === 2);
  const hundreds = studies.filter(({ design }) => design.features === 100);
  return stack('Selection ROC curves', [
    legend(studies[0].models.map(({ name }, k) => ({ label: name, colour: colourOf(k) }))),
    heading('75 pairs, with p predictors'),
    curvesPanel(pairs, ({ design }) => `p = ${design.features}`),
    heading('100 predictors, in sets of n rows'),
    curvesPanel(hundreds, ({ design }) => `n = ${design.size}`),
  ]).source;
}

/** For each title, a box plot of each method's values. */
export function boxFigure(names: readonly string[], measures: Record<string, number[][]>): string {
  const panels = Object.entries(measures).flatMap(([title, methods]) => {
    const points = methods.flatMap((values, k) => values.map((value) => ({ name: names[k], value })));
    const box = Plot.boxX(points, { x: 'value', y: 'name', fill: '#bcd3ee', r: 2 });
    const scales = { x: { label: null, grid: true }, y: { domain: names, label: null, tickSize: 0 } };
    return [heading(title), panel({ height: 160, marginLeft: 200, ...scales, marks: [box] })];
  });
  return stack('Prediction on new sets', panels).source;
}
