import * as Plot from '@observablehq/plot';
import { general } from '../text/wording.js';
import { CENTRED, evenTicks, logTicks, logTickText, rangeOf } from './axes.js';
import { COLOURS, fitting, INK, MUTED, type Panel, panel, widthOf } from './draw.js';

/** On the coefficients' scale. An infinite value is unbounded, and NaN is absent. */
interface ForestRow {
  label: string;
  value: number;
  lower: number;
  upper: number;
  /** Printed at the right. */
  text: string;
}

export interface Forest {
  rows: readonly ForestRow[];
  /** Whether the axis shows exp(coefficient). */
  isRatio: boolean;
  /** The axis's name. */
  effect: string;
  textHeading: string;
  /** Penalised estimates are hollow, so that they are not taken for the others. */
  isHollow: boolean;
}

export const MAX_ROWS = 30;
const ROW_HEIGHT = 22;

/** The layout of a plot with one named row for each feature, and a number at the right of each. */
export function rowsPanel(
  rows: readonly { label: string; text: string }[],
  textHeading: string,
  x: Plot.ScaleOptions,
  marks: Plot.Markish[],
): Panel {
  const y = rows.map((_, k) => k);
  const marginLeft = Math.min(widthOf(rows.map((row) => row.label)) + 28, 330);
  const marginRight = widthOf([textHeading, ...rows.map((row) => row.text)]) + 36;
  const atRight = { textAnchor: 'end', dx: marginRight - 6 } as const;
  return panel({
    height: rows.length * ROW_HEIGHT + 74,
    ...{ marginTop: 28, marginBottom: 46, marginLeft, marginRight },
    x,
    y: { type: 'linear', domain: [rows.length - 0.5, -0.5], axis: null },
    marks: [
      Plot.ruleY(
        y.filter((k) => k % 2 === 0),
        { stroke: '#f3f5f8', strokeWidth: ROW_HEIGHT, insetLeft: -marginLeft, insetRight: -marginRight },
      ),
      Plot.text(rows, { y, text: 'label', frameAnchor: 'left', dx: 6 - marginLeft, ...fitting(marginLeft - 16) }),
      Plot.text(rows, { y, text: 'text', frameAnchor: 'right', fontVariant: 'tabular-nums', ...atRight }),
      Plot.text([textHeading], { frameAnchor: 'top-right', dy: -20, fontWeight: 600, ...atRight }),
      marks,
    ],
  });
}

export function forestPanel({ rows, isRatio, effect, textHeading, isHollow }: Forest): Panel {
  const isOpen = rows.some(({ lower, upper }) => lower === -Infinity || upper === Infinity);
  const domain = rangeOf(
    [0, ...rows.flatMap(({ value, lower, upper }) => [value, lower, upper])],
    isOpen ? 0.18 : 0.06,
  );
  const placed = rows.map((row, y) => ({ ...row, y }));
  const clamp = (value: number): number => Math.max(domain[0], Math.min(value, domain[1]));
  const colour = COLOURS[0];
  const arms = placed.flatMap(({ lower, upper, y }) => {
    const middle = (clamp(lower) + clamp(upper)) / 2;
    return Number.isNaN(middle) ? [] : [lower, upper].map((end) => ({ y, middle, end: clamp(end), limit: end }));
  });
  const arm = { x1: 'middle', x2: 'end', y1: 'y', y2: 'y', stroke: colour, strokeWidth: 1.6 };
  const ticks = isRatio ? logTicks(domain) : evenTicks(domain);
  return rowsPanel(rows, textHeading, { type: 'linear', domain }, [
    Plot.gridX(ticks),
    Plot.axisX(ticks, {
      label: isRatio ? `${effect} (log scale)` : effect,
      tickFormat: isRatio ? logTickText : general,
      color: INK,
      ...CENTRED,
    }),
    Plot.ruleX([0], { stroke: MUTED }),
    Plot.link(
      arms.filter(({ limit }) => Number.isFinite(limit)),
      { ...arm, ariaDescription: 'intervals' },
    ),
    Plot.arrow(
      arms.filter(({ limit }) => !Number.isFinite(limit)),
      { ...arm, headLength: 10, ariaDescription: 'unbounded intervals' },
    ),
    Plot.dot(
      placed.filter(({ value }) => Number.isFinite(value)),
      { x: 'value', y: 'y', symbol: 'square', r: 4, stroke: colour, fill: isHollow ? '#fff' : colour },
    ),
  ]);
}
