import * as Plot from '@observablehq/plot';
import { type Calibration, isMeasured, type Measured } from '../../model/calibration.js';
import { plural } from '../../system/plural.js';
import { effectAxis, MARGINS, type Range, rangeOf, thinned, valueAxis } from '../plots/axes.js';
import { COLOURS, legend, MUTED, panel } from '../plots/draw.js';
import type { PlotName } from '../plots/plot-files.js';
import { pointLabels } from '../plots/point-labels.js';
import { html } from '../text/markup.js';
import { estimate, labelled, ratio } from '../text/wording.js';
import { figure, type Section } from './section.js';

const Z_95 = 1.959964;
const MAX_CONTROLS = 2000;
const CURVE_POINTS = 60;

/** The estimates against their standard errors, with the regions in which p > 0.05 before and after calibration. */
export function calibrationSection(
  { mean, sd, controls: count, significant, significantAfter }: Calibration,
  negativeControls: readonly Measured[],
  highlighted: readonly Measured[],
  ratioName: string | undefined,
  name: PlotName = 'calibration',
): Section {
  const controls = thinned(negativeControls.filter(isMeasured), MAX_CONTROLS);
  const others = highlighted.filter(isMeasured);
  const points = [...controls, ...others];
  const heights: Range = [0, 1.12 * points.reduce((most, { se }) => Math.max(most, se), 0)];
  const errors = Array.from({ length: CURVE_POINTS + 1 }, (_, k) => (k * heights[1]) / CURVE_POINTS);
  const band = errors.map((se) => ({
    se,
    low: mean - Z_95 * Math.hypot(sd, se),
    high: mean + Z_95 * Math.hypot(sd, se),
  }));
  const ends = band[CURVE_POINTS];
  const plain = Z_95 * heights[1];
  const domain = rangeOf([...points.map(({ coefficient }) => coefficient), ends.low, ends.high, -plain, plain]);
  const place = { x: 'coefficient', y: 'se' };
  const frame = { ...MARGINS, marginTop: 12, height: 400, x: { domain }, y: { domain: heights } };
  const names = others.map(({ feature, label, coefficient, se }) => ({
    x: coefficient,
    y: se,
    text: labelled(feature, label),
  }));
  const plot = panel({
    ...frame,
    marks: [
      effectAxis(domain, ratioName),
      valueAxis('Standard error', heights),
      Plot.areaX(band, { y: 'se', x1: 'low', x2: 'high', fill: COLOURS[2], fillOpacity: 0.14 }),
      Plot.link([-plain, plain], {
        x1: 0,
        y1: 0,
        x2: Plot.identity,
        y2: heights[1],
        stroke: MUTED,
        strokeDasharray: '4 3',
      }),
      Plot.dot(controls, { ...place, r: 3.5, fill: COLOURS[0], fillOpacity: 0.7 }),
      Plot.dot(others, { ...place, r: 5, symbol: 'diamond', fill: COLOURS[1] }),
      pointLabels(names, frame),
    ],
  });
  const entries = [
    { label: 'Negative controls', colour: COLOURS[0] },
    ...(others.length > 0 ? [{ label: 'Features of interest', colour: COLOURS[1] }] : []),
  ];
  const asRatio = ratioName ? `, so a typical ${ratioName} with no effect is ${ratio(mean)}` : '';
  return {
    heading: 'Calibration',
    parts: [
      html`<p>Of ${plural(count, 'negative control')}, p is below 0.05 for ${significant} before calibration and for ${significantAfter} after. Their bias has a mean of ${estimate(mean)} and a standard deviation of ${estimate(sd)}${asRatio} (Schuemie and others, 2014). Calibration allows only for bias that the controls share with the other features.</p>`,
      figure(
        name,
        'Negative controls and calibrated significance',
        [legend(entries), plot],
        ['Outside the dashed lines, p < 0.05 before calibration. Outside the shaded region, the calibrated p < 0.05.'],
      ),
    ],
  };
}
