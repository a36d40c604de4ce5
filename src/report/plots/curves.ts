import * as Plot from '@observablehq/plot';
import { type LambdaAxis, MARGINS, type Range, rangeOf, thinned, valueAxis } from './axes.js';
import { COLOURS, colourOf, INK, legend, type Panel, panel } from './draw.js';

interface CurvePoint {
  lambda: number;
  mean: number;
  /** NaN where there is none. */
  se: number;
}

export interface Curve {
  label: string;
  points: readonly CurvePoint[];
}

export interface CurvePlot {
  axis: LambdaAxis;
  curves: readonly Curve[];
  label: string;
  /** The points that get a ring. The best comes first. */
  chosen: readonly CurvePoint[];
  marks: Plot.Markish[];
}

const MAX_POINTS = 200;

/**
 * A held-out loss can grow a thousandfold once a model overfits, which would flatten the part that matters. So the
 * axis ends at some multiple of what the path gains from its start.
 */
function visibleRange({ curves, chosen }: CurvePlot): Range {
  const points = curves.flatMap((curve) => curve.points);
  const anchors = [...curves.map((curve) => curve.points[0]), ...chosen];
  const ends = ({ mean, se }: CurvePoint): number[] => [mean - (se || 0), mean + (se || 0)];
  const [low, high] = rangeOf(anchors.flatMap(ends), 0);
  const ceiling = chosen.length > 0 ? high + Math.max(2 * (high - low), 0.25 * Math.abs(high)) : Infinity;
  const [bottom, top] = rangeOf(points.filter(({ mean }) => mean <= ceiling).flatMap(ends));
  return [bottom, top + 0.1 * (top - bottom)];
}

/** A measure against λ: one curve as points with error bars, or several as lines, with a band on the best. */
export function curvePanels(plot: CurvePlot): { panels: Panel[]; isCut: boolean } {
  const { axis, curves, label, chosen, marks } = plot;
  const domain = visibleRange(plot);
  const isVisible = ({ mean }: CurvePoint): boolean => mean >= domain[0] && mean <= domain[1];
  const x = ({ lambda }: CurvePoint): number => axis.at(lambda);
  const y = (point: CurvePoint): number => (isVisible(point) ? point.mean : Number.NaN);
  const bounds = {
    x,
    y1: (point: CurvePoint): number => y(point) - point.se,
    y2: (point: CurvePoint): number => y(point) + point.se,
  };
  const drawn = curves.map(({ points }, k) => {
    const shown = thinned(points, MAX_POINTS);
    if (curves.length === 1)
      return [Plot.ruleX(shown, { ...bounds, stroke: '#9aa5b1' }), Plot.dot(shown, { x, y, r: 2.5, fill: COLOURS[0] })];
    return [
      points.includes(chosen[0]) ? Plot.areaY(shown, { ...bounds, fill: colourOf(k), fillOpacity: 0.12 }) : null,
      Plot.line(shown, { x, y, stroke: colourOf(k), strokeWidth: 1.8, marker: shown.length < 10 && 'dot' }),
    ];
  });
  const main = panel({
    ...MARGINS,
    marginTop: curves.length === 1 ? MARGINS.marginTop : 12,
    height: 380,
    x: axis.scale,
    y: { domain, clamp: true },
    marks: [axis.mark, valueAxis(label, domain), drawn, marks, Plot.dot(chosen, { x, y, r: 5.5, stroke: INK })],
  });
  const entries = curves.map((curve, k) => ({ label: curve.label, colour: colourOf(k) }));
  return {
    panels: curves.length === 1 ? [main] : [legend(entries), main],
    isCut: curves.some(({ points }) => !points.every(isVisible)),
  };
}
