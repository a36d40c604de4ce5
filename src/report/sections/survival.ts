import * as Plot from '@observablehq/plot';
import type { BaselineCurve, FittedPath } from '../../model/fitted.js';
import { survivalOf } from '../../prediction/baseline.js';
import { MILLISECONDS_IN } from '../../prediction/new-data.js';
import { grouped } from '../../system/plural.js';
import { CENTRED, MARGINS, rangeOf, thinned, valueAxis } from '../plots/axes.js';
import { COLOURS, colourOf, legend, type Panel, panel } from '../plots/draw.js';
import { general, shortened } from '../text/wording.js';
import type { PathView } from './path-view.js';
import { type Figure, figure, type Section } from './section.js';

export const MAX_TIMES = 400;
export const MAX_CURVES = COLOURS.length;

/** Some rows' survival at each of the `times`, which rise. It is NaN for a row that could not be scored. */
export interface RowSurvival {
  times: number[];
  curves: { label: string; survival: number[] }[];
  warnings: string[];
}

/** A curve is a list of pairs of a time and a chance. */
function survivalPanel(
  { roles, timeUnit }: FittedPath,
  curves: readonly number[][][],
): { plot: Panel; isZoomed: boolean } {
  const xOf = ([time]: number[]): number | Date => (timeUnit ? new Date(time * MILLISECONDS_IN[timeUnit]) : time);
  // With rare events, an axis down to 0 would show a flat line.
  const [lowest] = rangeOf([1, ...curves.map((curve) => curve[curve.length - 1][1])], 0.1);
  const domain: [number, number] = [lowest < 0.5 ? 0 : lowest, 1];
  const plot = panel({
    ...MARGINS,
    marginTop: 12,
    height: 340,
    x: { label: `Time (${shortened(roles.time ?? '')})`, ...CENTRED },
    y: { domain },
    marks: [
      valueAxis('Survival', domain),
      curves.map((curve, k) =>
        Plot.line(curve, {
          x: xOf,
          y: ([, survival]) => survival,
          curve: 'step-after',
          stroke: colourOf(k),
          strokeWidth: 1.8,
        }),
      ),
    ],
  });
  return { plot, isZoomed: domain[0] > 0 };
}

function rowsFigure({ path, where }: PathView, { times, curves }: RowSurvival): Figure {
  const origin = Math.min(path.timeUnit ? Infinity : 0, times[0]);
  const { plot, isZoomed } = survivalPanel(
    path,
    curves.map(({ survival }) => [[origin, 1], ...times.map((time, k) => [time, survival[k]])]),
  );
  const entries = curves.map(({ label, survival }, k) => ({
    label: shortened(label) + (Number.isNaN(survival[0]) ? ' (no score)' : ''),
    colour: colourOf(k),
  }));
  return figure(
    'survival-rows',
    `Survival of the given rows at ${where}`,
    [legend(entries), plot],
    [
      path.roles.set.length > 0
        ? 'The model’s estimate for each row in its own stratum. A curve is flat after that stratum’s last event.'
        : 'The model’s estimate for each row, up to the last event.',
      isZoomed && 'The vertical axis does not start at zero.',
    ],
  );
}

/** For Cox: a typical row's survival in each stratum, at the stored fit that is nearest to the reported one. */
export function survivalSection(view: PathView, rows?: RowSurvival): Section | undefined {
  const { path, fit, where } = view;
  const { baseline, steps, roles, gammas, timeUnit } = path;
  if (!baseline?.curves.length) return undefined;
  const { strata, starts, times } = baseline;
  const gap = ({ step }: BaselineCurve): number => Math.abs(steps[step].lambda - fit.lambda);
  const [{ step, gamma, meanEta, logCumulative }] = baseline.curves.toSorted(
    (a, b) => gap(a) - gap(b) || Math.abs(a.gamma - fit.gamma) - Math.abs(b.gamma - fit.gamma),
  );
  const { lambda } = steps[step];
  const nearest = `λ = ${general(lambda)}${gammas.length > 1 ? `, γ = ${gamma}` : ''} (the nearest stored fit)`;

  const events = (stratum: number): number => starts[stratum + 1] - starts[stratum];
  const drawn = [...strata.keys()]
    .filter((stratum) => events(stratum) > 0)
    .sort((a, b) => events(b) - events(a))
    .slice(0, MAX_CURVES)
    .sort((a, b) => (strata[a] < strata[b] ? -1 : 1));
  // Dates count from 1970, which is no origin of the study.
  const origin = Math.min(timeUnit ? Infinity : 0, ...drawn.map((stratum) => times[starts[stratum]]));
  const curves = drawn.map((stratum) => {
    const all = Array.from({ length: events(stratum) }, (_, k) => starts[stratum] + k);
    return [[origin, 1], ...thinned(all, MAX_TIMES).map((k) => [times[k], survivalOf(logCumulative[k], meanEta)])];
  });
  const { plot, isZoomed } = survivalPanel(path, curves);
  const entries = drawn.map((stratum, k) => ({ label: shortened(strata[stratum]), colour: colourOf(k) }));
  const title = `Survival at ${lambda === fit.lambda && gamma === fit.gamma ? where : nearest}`;
  const caption = [
    'The model’s estimate for a row with the mean linear predictor of the training data, up to the last event.',
    strata.length > drawn.length &&
      `Of ${grouped(strata.length)} strata, the ${drawn.length} with the most event times are drawn.`,
    isZoomed && 'The vertical axis does not start at zero.',
  ];
  return {
    heading: 'Survival',
    parts: [
      figure('survival', title, roles.set.length > 0 ? [legend(entries), plot] : [plot], caption),
      rows && rowsFigure(view, rows),
    ],
  };
}
