import * as Plot from '@observablehq/plot';
import { type LambdaAxis, MARGINS, type Range, valueAxis } from './axes.js';
import { colourOf, FAINT, fitting, type Panel, panel, widthOf } from './draw.js';

/** One feature's values along a path. */
export interface Trace {
  label: string;
  values: readonly number[];
}

export interface TracePlot {
  axis: LambdaAxis;
  lambdas: readonly number[];
  /** In colour, and named at their ends. */
  named: readonly Trace[];
  others: readonly Trace[];
  label: string;
  domain: Range;
  marginTop: number;
  marks: Plot.Markish[];
}

export const MAX_NAMED = 12;
export const MAX_GREY = 120;
export const MAX_STEPS = 100;

const HEIGHT = 420;
const LINE_HEIGHT = 15;
const LEADER = 22;

/** Moves rising positions apart until they are `gap` from each other, within the range. */
function spread(positions: readonly number[], gap: number, [low, high]: Range): number[] {
  const groups: { start: number; count: number }[] = [];
  const within = (start: number, count: number): number => Math.max(low, Math.min(start, high - (count - 1) * gap));
  for (const position of positions) {
    let group = { start: within(position, 1), count: 1 };
    for (let last = groups.at(-1); last && last.start + last.count * gap > group.start; last = groups.at(-1)) {
      const count = last.count + group.count;
      const start = (last.start * last.count + (group.start - last.count * gap) * group.count) / count;
      group = { start: within(start, count), count };
      groups.pop();
    }
    groups.push(group);
  }
  return groups.flatMap(({ start, count }) => Array.from({ length: count }, (_, k) => start + k * gap));
}

/** Lines against λ, with the named ones labelled in the right margin. */
export function tracePanel({ axis, lambdas, named, others, label, domain, marginTop, marks }: TracePlot): Panel {
  const x = lambdas.map(axis.at);
  const labelWidth = Math.min(widthOf(named.map((trace) => trace.label)) + 12, 240);
  const pixel = (domain[1] - domain[0]) / (HEIGHT - marginTop - MARGINS.marginBottom);
  const ends = named
    .map(({ label, values }, k) => ({ label, value: values[values.length - 1], colour: colourOf(k) }))
    .sort((a, b) => a.value - b.value);
  const places = spread(
    ends.map(({ value }) => value),
    LINE_HEIGHT * pixel,
    domain,
  );
  const line = ({ label, values }: Trace, stroke: string, strokeWidth: number): Plot.Markish =>
    Plot.line(values, { x, y: values, stroke, strokeWidth, title: () => label });
  const colour = { value: 'colour', scale: null };
  const [left, right] = axis.scale.domain as Range;
  const beyond = right + (right - left) * 0.025;
  return panel({
    ...MARGINS,
    height: HEIGHT,
    marginTop,
    marginRight: labelWidth + LEADER + 6,
    x: axis.scale,
    y: { domain },
    marks: [
      axis.mark,
      valueAxis(label, domain),
      others.map((trace) => line(trace, FAINT, 0.8)),
      named.map((trace, k) => line(trace, colourOf(k), 1.8)),
      Plot.link(ends, { x1: x[x.length - 1], y1: 'value', x2: beyond, y2: places, stroke: colour, strokeWidth: 0.6 }),
      Plot.text(ends, {
        x: beyond,
        y: places,
        dx: 4,
        text: 'label',
        fill: colour,
        textAnchor: 'start',
        ...fitting(labelWidth),
      }),
      marks,
    ],
  });
}
