import * as Plot from '@observablehq/plot';
import { InputError } from '../../errors.js';
import { inputName, partsOf } from '../../model/coding.js';
import type { Contrast, Inference } from '../../model/inference.js';
import { grouped } from '../../system/plural.js';
import { someOf } from '../../system/some-of.js';
import { CENTRED, evenTicks, logTicks, logTickText, MARGINS, type Range, rangeOf, valueAxis } from '../plots/axes.js';
import { COLOURS, colourOf, heading, INK, legend, MUTED, type Panel, panel } from '../plots/draw.js';
import { capitalised, general, shortened } from '../text/wording.js';
import { comparisonIn } from './comparison.js';
import { figure, type Section } from './section.js';
import { captionOf, partsNamed, rangeOfColumn, subgroupsOf } from './subgroups.js';

const MAX_SPLINES = 6;
const STEPS = 80;

interface Curve {
  label: string;
  points: (Contrast & { x: number })[];
}

export interface DoseResponse {
  caption: string;
  knots: number[];
  /** The value that all others are set against. */
  reference: number;
  domain: Range;
  curves: Curve[];
  isCut: boolean;
}

/** The curves of one column: one for each subgroup, and for each class of a multinomial. */
export function doseResponse(inference: Inference, name: string, knots: number[], given?: number): DoseResponse {
  const [least, most] = rangeOfColumn(inference, name);
  // Beyond the outer knots the curve is a line on few rows, and a skewed dose would leave no room for the rest.
  const [low, high] = rangeOf(knots, 0.25);
  const reference = given ?? (least === 0 ? 0 : Math.min(most, Math.max(least, knots[(knots.length - 1) >> 1])));
  const domain: Range = [Math.min(reference, Math.max(least, low)), Math.max(reference, Math.min(most, high))];
  const grid = Array.from({ length: STEPS + 1 }, (_, k) => domain[0] + (k / STEPS) * (domain[1] - domain[0]));
  const xs = [...grid, reference].sort((a, b) => a - b);
  const compare = comparisonIn(inference);
  const { subgroups, count } = subgroupsOf(inference, name, COLOURS.length);
  const curves = subgroups.flatMap(({ label, setting }) => {
    const points = xs.flatMap((x) =>
      compare(new Map([[name, x]]), new Map([[name, reference]]), setting).map((contrast) => ({ ...contrast, x })),
    );
    return [...new Set(points.map((point) => point.class))].map((ofClass) => ({
      label: [label, ofClass !== undefined && `[${ofClass}]`].filter(Boolean).join(' '),
      points: points.filter((point) => point.class === ofClass),
    }));
  });
  const isCut = count > subgroups.length || curves.length > COLOURS.length;
  const caption = shortened(captionOf(partsNamed(inference, name)[0]));
  return { caption, knots, reference, domain, curves: curves.slice(0, COLOURS.length), isCut };
}

function panelsOf({ caption, knots, reference, domain, curves }: DoseResponse, ratioName: string | undefined): Panel[] {
  const range = rangeOf([0, ...curves.flatMap(({ points }) => points.flatMap(({ lower, upper }) => [lower, upper]))]);
  const ticks = logTicks(range);
  const ratioAxis = {
    label: `${capitalised(ratioName ?? 'ratio')} (log scale)`,
    tickFormat: logTickText,
    tickSize: 0,
    ...CENTRED,
  };
  const plot = panel({
    ...MARGINS,
    marginTop: 12,
    height: 320,
    x: { domain },
    y: { domain: range },
    marks: [
      ratioName ? [Plot.gridY(ticks), Plot.axisY(ticks, ratioAxis)] : valueAxis('Difference', range),
      Plot.axisX(domain[0] < domain[1] ? evenTicks(domain) : domain, {
        label: caption,
        tickFormat: general,
        ...CENTRED,
      }),
      Plot.ruleY([0], { stroke: MUTED }),
      curves.map(({ points }, k) =>
        Plot.areaY(points, {
          x: 'x',
          y1: 'lower',
          y2: 'upper',
          fill: colourOf(k),
          fillOpacity: 0.14,
          ariaDescription: 'confidence band',
        }),
      ),
      curves.map(({ points }, k) =>
        Plot.line(points, { x: 'x', y: 'coefficient', stroke: colourOf(k), strokeWidth: 2 }),
      ),
      Plot.dot(
        knots.filter((knot) => knot >= domain[0] && knot <= domain[1]),
        { x: (knot: number): number => knot, frameAnchor: 'bottom', dy: -5, symbol: 'triangle', r: 3, fill: MUTED },
      ),
      Plot.dot([[reference, 0]], { r: 4, stroke: INK, fill: '#fff' }),
    ],
  });
  const entries = curves.map(({ label }, k) => ({ label: shortened(label), colour: colourOf(k) }));
  return [heading(`${caption}, against ${general(reference)}`), ...(entries[0]?.label ? [legend(entries)] : []), plot];
}

/** Each spline's curve with its band. `references` are the user's values to set the others against, by column. */
export function doseResponseSection(
  inference: Inference | undefined,
  references: readonly [string, number][] = [],
): Section | undefined {
  const splines = new Map<string, number[]>();
  for (const { input, transform } of inference?.covariance ? (inference.coding ?? []).flatMap(partsOf) : [])
    if (transform?.kind === 'rcs' && !splines.has(inputName(input))) splines.set(inputName(input), transform.knots);
  const stray = references.find(([name]) => !splines.has(name));
  if (stray)
    throw new InputError(
      `--against names "${stray[0]}", but ${splines.size > 0 ? `the splines are of ${someOf([...splines.keys()])}` : 'no result of infer here has a spline'}.`,
    );
  if (!inference || splines.size === 0) return undefined;
  const { ratioName, level, selection } = inference;
  const given = new Map(references);
  const drawn = [...splines]
    .slice(0, MAX_SPLINES)
    .map(([name, knots]) => doseResponse(inference, name, knots, given.get(name)));
  const plot = figure(
    'dose-response',
    `${capitalised(ratioName ?? 'difference')} along each spline, with a ${general(100 * level)}% confidence band`,
    drawn.flatMap((spline) => panelsOf(spline, ratioName)),
    [
      'Each value is set against the one at the ring, with all else equal. Triangles mark the knots. The band is Wald’s, and holds for one value at a time.',
      drawn.some(({ curves }) => curves.some(({ points }) => points.some(({ se }) => Number.isNaN(se)))) &&
        'A curve stops where it needs a coefficient that has no standard error.',
      drawn.some(({ isCut }) => isCut) && `Only the first ${COLOURS.length} curves of a spline are drawn.`,
      splines.size > drawn.length && `${drawn.length} of ${grouped(splines.size)} splines are drawn.`,
      selection && 'The band ignores the selection of features.',
    ],
  );
  return { heading: 'Dose and response', parts: [plot] };
}
