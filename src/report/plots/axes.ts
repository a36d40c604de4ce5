import * as Plot from '@observablehq/plot';
import { grouped } from '../../system/plural.js';
import { capitalised, general } from '../text/wording.js';
import { ALARM, INK, MUTED } from './draw.js';

export type Range = [number, number];

const MAX_TICKS = 8;

/** The extent of the finite values, with a share of it to spare at each end. */
export function rangeOf(values: readonly number[], spare: number = 0.05): Range {
  const finite = values.filter(Number.isFinite);
  const low = finite.reduce((least, value) => Math.min(least, value), finite[0] ?? 0);
  const high = finite.reduce((most, value) => Math.max(most, value), low);
  const margin = spare * (high - low) || 0.1 * Math.abs(low) || 1;
  return [low - margin, high + margin];
}

/** Round multiples of 1, 2 or 5 times a power of ten. */
export function evenTicks([low, high]: Range, smallestStep: number = 0): number[] {
  const rough = Math.max((high - low) / MAX_TICKS, smallestStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((multiple) => multiple * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

/** For an axis of natural logarithms: the positions of round values. */
export function logTicks([low, high]: Range): number[] {
  if (high - low < Math.log(3)) return evenTicks([Math.exp(low), Math.exp(high)]).map(Math.log);
  const decades = evenTicks([low / Math.LN10 - 1, high / Math.LN10], 1);
  const span = Math.exp(high - low);
  const multiples = span < 15 ? [1, 1.5, 2, 3, 5, 7] : span < 2000 ? [1, 2, 5] : [1];
  return decades
    .flatMap((decade) => multiples.map((multiple) => decade * Math.LN10 + Math.log(multiple)))
    .filter((tick) => tick >= low && tick <= high);
}

export function logTickText(position: number): string {
  if (Math.abs(position) < 14) return String(Number(Math.exp(position).toPrecision(12)));
  const decade = Math.floor(position / Math.LN10 + 1e-9);
  return `${general(Math.exp(position - decade * Math.LN10))}e${general(decade)}`;
}

export const CENTRED = { labelAnchor: 'center', labelArrow: 'none' } as const;

/** A horizontal axis of coefficients, marked as ratios where they have a name. */
export function effectAxis(domain: Range, ratioName: string | undefined): Plot.Markish {
  return ratioName
    ? Plot.axisX(logTicks(domain), {
        label: `${capitalised(ratioName)} (log scale)`,
        tickFormat: logTickText,
        ...CENTRED,
      })
    : Plot.axisX(evenTicks(domain), { label: 'Coefficient', tickFormat: general, ...CENTRED });
}

export interface LambdaAxis {
  at(lambda: number): number;
  scale: Plot.ScaleOptions;
  mark: Plot.Markish;
}

/** Logarithmic and falling, as the path is fitted. λ = 0 stands a little beyond the smallest other value. */
export function lambdaAxis(lambdas: readonly number[]): LambdaAxis {
  const logs = lambdas.filter((lambda) => lambda > 0).map(Math.log);
  const [low, high] = rangeOf(logs, 0.015);
  const zero = logs.length < lambdas.length ? [low - 0.12 * (high - low)] : [];
  const ticks = [...(logs.length > 0 ? logTicks([low, high]) : []), ...zero];
  return {
    at: (lambda: number): number => (lambda > 0 ? Math.log(lambda) : zero[0]),
    scale: { type: 'linear', domain: [high, (zero[0] ?? low) - 0.015 * (high - low)] },
    mark: Plot.axisX(ticks, {
      label: 'Penalty λ (log scale)',
      tickFormat: (tick: number): string => (tick === zero[0] ? '0' : logTickText(tick)),
      ...CENTRED,
    }),
  };
}

/** At most `most` of the items, evenly spaced, with the first and the last. */
export function thinned<Item>(items: readonly Item[], most: number): readonly Item[] {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, k) => items[Math.round((k * (items.length - 1)) / (most - 1))]);
}

interface Step {
  lambda: number;
  nonzero: number;
  converged: boolean;
}

/** The non-zero counts along the top, and a cross at the foot for each step that did not converge. */
export function stepMarks(axis: LambdaAxis, steps: readonly Step[]): Plot.Markish[] {
  const x = ({ lambda }: Step): number => axis.at(lambda);
  const gap = Math.abs(x(steps[0]) - x(steps[steps.length - 1])) / 13;
  const counted: Step[] = [];
  for (const step of steps) {
    if (counted.length === 0 || x(counted[counted.length - 1]) - x(step) >= gap) counted.push(step);
  }
  const counts = new Map(counted.map((step) => [x(step), grouped(step.nonzero)]));
  const tickFormat = (tick: number): string => counts.get(tick) ?? '';
  const failed = steps.filter((step) => !step.converged);
  const cross = { x, frameAnchor: 'bottom', dy: -7, symbol: 'times', r: 4, stroke: ALARM } as const;
  const note = { frameAnchor: 'bottom-right', dy: -16, fill: ALARM, stroke: '#fff' } as const;
  return [
    Plot.axisX([...counts.keys()], {
      anchor: 'top',
      label: 'Non-zero features',
      tickFormat,
      color: MUTED,
      ...CENTRED,
    }),
    failed.length > 0 ? [Plot.dot(thinned(failed, 200), cross), Plot.text(['× not converged'], note)] : null,
  ];
}

export interface LambdaMark {
  label: string;
  lambda: number;
}

/** A dashed line at each chosen λ. The first is labelled on its left, and the others on their right. */
export function choiceMarks(axis: LambdaAxis, choices: readonly LambdaMark[]): Plot.Markish[] {
  const [left, right] = axis.scale.domain as Range;
  const labels = choices.map(({ label, lambda }, k) => {
    const x = axis.at(lambda);
    const share = (left - x) / (left - right);
    const isLeft = share > 0.85 || (k === 0 && share > 0.15);
    const place = { frameAnchor: 'top', textAnchor: isLeft ? 'end' : 'start', dx: isLeft ? -5 : 5 } as const;
    return Plot.text([label], { x: [x], ...place, dy: 6 + 15 * k, fill: INK, stroke: '#fff', strokeWidth: 5 });
  });
  const places = choices.map(({ lambda }) => axis.at(lambda));
  return [Plot.ruleX(places, { stroke: INK, strokeDasharray: '4 3', strokeOpacity: 0.7 }), labels];
}

/** The vertical axis of most plots. */
export function valueAxis(label: string, domain: Range, smallestStep: number = 0): Plot.Markish[] {
  const ticks = evenTicks(domain, smallestStep);
  const tickFormat = (tick: number): string => String(Number(tick.toPrecision(10))).replace('-', '−');
  return [Plot.gridY(ticks), Plot.axisY(ticks, { label, tickFormat, tickSize: 0, ...CENTRED })];
}

export const MARGINS = { marginTop: 44, marginBottom: 44, marginLeft: 76, marginRight: 24 };
