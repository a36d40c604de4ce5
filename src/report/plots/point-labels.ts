import * as Plot from '@observablehq/plot';
import type { Range } from './axes.js';
import { fitting, INK, WIDTH, widthOf } from './draw.js';

interface Labelled {
  x: number;
  y: number;
  text: string;
}

interface Frame {
  height: number;
  marginTop: number;
  marginBottom: number;
  marginLeft: number;
  marginRight: number;
  x: { domain: Range };
  y: { domain: Range };
}

const MAX_WIDTH = 190;
const LINE_HEIGHT = 14;
const GAP = 8;

/** Names beside points, the first given first. One that would cover another name or named point, or leave the frame, is left out. */
export function pointLabels(points: readonly Labelled[], frame: Frame): Plot.Markish[] {
  const width = WIDTH - frame.marginLeft - frame.marginRight;
  const height = frame.height - frame.marginTop - frame.marginBottom;
  const share = (value: number, [low, high]: Range): number => (value - low) / (high - low);
  const pixels = points.map(({ x, y }) => [width * share(x, frame.x.domain), height * share(y, frame.y.domain)]);
  const taken = pixels.map(([x, y]) => ({ left: x - 3, right: x + 3, y, reach: LINE_HEIGHT / 2 }));
  return points.map((point, k) => {
    const [x, y] = pixels[k];
    const length = Math.min(widthOf([point.text]), MAX_WIDTH);
    const start = [x + GAP, x - GAP - length].find(
      (left) =>
        left >= 0 &&
        left + length <= width &&
        taken.every((box) => Math.abs(box.y - y) >= box.reach || box.right < left || box.left > left + length),
    );
    if (start === undefined) return null;
    taken.push({ left: start, right: start + length, y, reach: LINE_HEIGHT });
    const side = start > x ? ({ dx: GAP, textAnchor: 'start' } as const) : ({ dx: -GAP, textAnchor: 'end' } as const);
    return Plot.text([point], {
      x: 'x',
      y: 'y',
      text: 'text',
      ...side,
      fill: INK,
      stroke: '#fff',
      ...fitting(MAX_WIDTH),
    });
  });
}
