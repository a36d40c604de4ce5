import * as Plot from '@observablehq/plot';
import { DISCOVERY_RATE, describeScan, type Scan, type ScannedFeature } from '../../model/scan.js';
import { grouped } from '../../system/plural.js';
import { CENTRED, effectAxis, evenTicks, MARGINS, type Range, rangeOf, valueAxis } from '../plots/axes.js';
import { COLOURS, INK, legend, MUTED, panel, WIDTH } from '../plots/draw.js';
import { pointLabels } from '../plots/point-labels.js';
import { type Content, html, MAX_LISTED, table, userText } from '../text/markup.js';
import { capitalised, estimate, general, labelled, percent, ratio } from '../text/wording.js';
import { calibrationSection } from './calibration.js';
import { type Figure, figure, type Section } from './section.js';

const MOST_NAMED = 12;
const LEAST_LISTED = 20;
/** Smaller p-values underflow, and are drawn and shown as this. */
const LEAST_P = 1e-300;
const FRAME = { ...MARGINS, marginTop: 16, height: 420 };
/** Of the points in one square of this many pixels, one is drawn, so that a plot's size is bounded. */
const CELL_PIXELS = 3;
const GREY = '#8793a1';
const HEIGHT_LABEL = '−log₁₀ p';
const DASHED = { stroke: MUTED, strokeDasharray: '4 3' };

interface Point {
  x: number;
  y: number;
  row: ScannedFeature;
}

const heightOf = (p: number): number => -Math.log10(Math.max(p, LEAST_P));
const isDiscovery = ({ q }: ScannedFeature): boolean => q <= DISCOVERY_RATE;
const fill = { value: ({ row }: Point): string => (isDiscovery(row) ? COLOURS[1] : GREY), scale: null };
const KEY = [
  { label: `q ≤ ${DISCOVERY_RATE}`, colour: COLOURS[1] },
  { label: 'Other features', colour: GREY },
];

function distinct(points: readonly Point[], [left, right]: Range, top: number): Point[] {
  const seen = new Set<number>();
  return points.filter(({ x, y }) => {
    const across = Math.floor((((x - left) / (right - left)) * WIDTH) / CELL_PIXELS);
    const cell = across + WIDTH * Math.floor(((y / top) * FRAME.height) / CELL_PIXELS);
    return !seen.has(cell) && seen.add(cell);
  });
}

function qqFigure({ features, tested, inflation }: Scan): Figure {
  const reach = heightOf(0.5 / tested);
  const domain: Range = [0, 1.05 * reach];
  // A few very small p-values would flatten the part that shows inflation.
  const limit = Math.max(10, 3 * reach);
  const isCut = heightOf(features[0].p) > limit;
  const heights: Range = [0, 1.04 * Math.max(reach, Math.min(limit, heightOf(features[0].p)))];
  const points = features
    .slice(0, tested)
    .map((row, k) => ({ x: heightOf((k + 0.5) / tested), y: Math.min(limit, heightOf(row.p)), row }));
  const symbol = ({ y }: Point): string => (y === limit ? 'triangle' : 'circle');
  const plot = panel({
    ...FRAME,
    x: { domain },
    y: { domain: heights },
    marks: [
      Plot.axisX(evenTicks(domain), { label: `Expected ${HEIGHT_LABEL}`, tickFormat: general, ...CENTRED }),
      valueAxis(`Observed ${HEIGHT_LABEL}`, heights),
      Plot.link([0], { x1: 0, y1: 0, x2: reach, y2: reach, ...DASHED }),
      Plot.dot(distinct(points, domain, heights[1]), { x: 'x', y: 'y', r: 2.5, fill, symbol }),
      Plot.text([`Inflation factor ${inflation.toFixed(2)}`], {
        frameAnchor: 'top-left',
        dx: 10,
        dy: 8,
        fontWeight: 600,
        stroke: '#fff',
        fill: INK,
      }),
    ],
  });
  return figure(
    'qq',
    'Q–Q plot of the p-values',
    [legend(KEY), plot],
    [
      'With no effects the points follow the dashed line, or lie below it for rare flags, whose p-values take few values.',
      'An inflation factor well above 1 suggests confounding that most features share.',
      isCut && 'Triangles lie beyond the top.',
    ],
  );
}

function volcanoFigure({ features, tested, discoveries, ratioName }: Scan): Figure {
  const rows = features.slice(0, tested).filter(({ coefficient }) => !Number.isNaN(coefficient));
  const [low, high] = rangeOf([0, ...rows.map(({ coefficient }) => coefficient)]);
  const hasInfinite = rows.some(({ status }) => status === 'separated');
  // Infinite estimates stand in strips of their own, beyond the axis.
  const strip = hasInfinite ? 0.05 * (high - low) : 0;
  const domain: Range = [low - strip, high + strip];
  const edges = [low - strip / 2, high + strip / 2];
  const heights: Range = [0, 1.05 * Math.max(2, heightOf(features[0].p))];
  const points = rows.map((row) => ({
    x: Math.max(edges[0], Math.min(row.coefficient, edges[1])),
    y: heightOf(row.p),
    row,
  }));
  const named = points
    .slice(0, MOST_NAMED)
    .filter(({ row }, k) => k < 3 || isDiscovery(row))
    .map(({ x, y, row }) => ({ x, y, text: labelled(row.feature, row.label) }));
  const frame = { ...FRAME, x: { domain }, y: { domain: heights } };
  const ends = { x: edges, frameAnchor: 'bottom', dy: 19, fontWeight: 600 } as const;
  const plot = panel({
    ...frame,
    marks: [
      hasInfinite ? Plot.rectX([0, 1], { x1: [domain[0], high], x2: [low, domain[1]], fill: '#f0f2f5' }) : null,
      hasInfinite ? Plot.text([ratioName ? '0' : '−∞', '∞'], ends) : null,
      effectAxis([low, high], ratioName),
      valueAxis(HEIGHT_LABEL, heights),
      Plot.ruleX([0], { stroke: MUTED }),
      discoveries > 0 ? Plot.ruleY([heightOf((DISCOVERY_RATE * discoveries) / tested)], DASHED) : null,
      Plot.dot(distinct(points, domain, heights[1]).reverse(), { x: 'x', y: 'y', r: 2.5, fill }),
      pointLabels(named, frame),
    ],
  });
  return figure(
    'volcano',
    'Volcano plot',
    [legend(KEY), plot],
    [
      'Each point is a feature.',
      discoveries > 0 && `Above the dashed line, the false discovery rate is ${percent(DISCOVERY_RATE)}.`,
      hasInfinite && 'Those in the shaded strips have no finite estimate.',
    ],
  );
}

function pText(p: number): string {
  if (p < LEAST_P) return `< ${general(LEAST_P)}`;
  return p < 0.001 ? p.toExponential(1).replace('-', '−') : estimate(p);
}

const countText = (count: number): string => (Number.isInteger(count) ? grouped(count) : general(count));

function topTable({ features, tested, discoveries, ratioName, calibration }: Scan): Content {
  const top = features.slice(0, Math.min(tested, MAX_LISTED, Math.max(LEAST_LISTED, discoveries)));
  const hasCounts = top.some(({ exposedCases }) => exposedCases >= 0);
  const columns: [string | false | undefined, (row: ScannedFeature) => Content][] = [
    ['Feature', ({ feature, label }) => userText(labelled(feature, label))],
    [hasCounts && 'Exposed cases', ({ exposedCases }) => countText(exposedCases)],
    [hasCounts && 'Exposed controls', ({ exposedControls }) => countText(exposedControls)],
    [ratioName && capitalised(ratioName), ({ coefficient }) => ratio(coefficient)],
    [!ratioName && 'Coefficient', ({ coefficient }) => estimate(coefficient)],
    [!ratioName && 'SE', ({ se }) => estimate(se)],
    ['p', ({ p }) => pText(p)],
    ['q', ({ q }) => pText(q)],
    [calibration && 'Calibrated p', ({ pCalibrated }) => pText(pCalibrated)],
  ];
  const shown = columns.filter(([title]) => title);
  return table(
    shown.map(([title]) => String(title)),
    top.map((row) => shown.map(([, cell]) => cell(row))),
  );
}

export function scanSections(scan: Scan): Section[] {
  const { features, calibration, ratioName } = scan;
  const main = {
    heading: 'Scan of the features',
    parts: [
      html`<p>${describeScan(scan)}</p>${topTable(scan)}<p class="aside">The features are in the order of their p-values. Each estimate ignores the other scanned features, and those at the top of a long list tend to be too large.</p>`,
      qqFigure(scan),
      volcanoFigure(scan),
    ],
  };
  if (!calibration) return [main];
  const controls = features.filter(({ negativeControl }) => negativeControl);
  const top = features
    .filter(({ negativeControl, status }) => !negativeControl && status === 'ok')
    .slice(0, MOST_NAMED);
  const { parts } = calibrationSection(calibration, controls, top, ratioName, 'scan-calibration');
  return [main, { heading: 'Calibration of the scan', parts }];
}
