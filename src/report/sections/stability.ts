import * as Plot from '@observablehq/plot';
import type { Stability, StableFeature } from '../../model/stability.js';
import { grouped, plural } from '../../system/plural.js';
import { CENTRED, lambdaAxis, thinned } from '../plots/axes.js';
import { COLOURS, FAINT, INK } from '../plots/draw.js';
import { MAX_ROWS, rowsPanel } from '../plots/forest.js';
import { MAX_GREY, MAX_NAMED, MAX_STEPS, tracePanel } from '../plots/traces.js';
import { html } from '../text/markup.js';
import { estimate, labelled, percent } from '../text/wording.js';
import { type Figure, figure, type Section } from './section.js';

/** Features below the threshold that are drawn for comparison. */
const RUNNERS_UP = 10;
const DASHED = { stroke: INK, strokeDasharray: '4 3' };

function frequencyFigure({ threshold }: Stability, ever: readonly StableFeature[]): Figure {
  const drawn = ever.slice(0, Math.min(ever.filter((entry) => entry.selected).length + RUNNERS_UP, MAX_ROWS));
  const rows = drawn.map(({ feature, label, frequency }) => ({
    label: labelled(feature, label),
    text: percent(frequency),
  }));
  const stroke = { value: ({ selected }: StableFeature): string => (selected ? COLOURS[0] : FAINT), scale: null };
  const panel = rowsPanel(rows, 'Frequency', { domain: [0, 1] }, [
    Plot.axisX({ label: 'Share of half-samples that select it', tickFormat: percent, ticks: 5, ...CENTRED }),
    Plot.ruleY(drawn, { y: drawn.map((_, k) => k), x1: 0, x2: 'frequency', stroke, strokeWidth: 12 }),
    Plot.ruleX([threshold], DASHED),
  ]);
  return figure(
    'stability',
    'Selection frequencies',
    [panel],
    [
      'Each is the largest over λ. The dashed line is the threshold.',
      ever.length > drawn.length && `${drawn.length} of the ${grouped(ever.length)} that are ever selected are drawn.`,
    ],
  );
}

function pathFigure({ steps, paths, threshold }: Stability, ever: readonly StableFeature[]): Figure {
  const shown = thinned(steps, MAX_STEPS);
  const positions = new Map(shown.map(({ step }, k) => [step, k]));
  const traces = new Map(
    ever
      .slice(0, MAX_NAMED + MAX_GREY)
      .map(({ feature, label }) => [feature, { label: labelled(feature, label), values: shown.map(() => 0) }]),
  );
  for (const { feature, step, frequency } of paths) {
    const [trace, position] = [traces.get(feature), positions.get(step)];
    if (trace && position !== undefined) trace.values[position] = frequency;
  }
  const stable = ever.filter((entry) => entry.selected).length;
  const count = Math.min(stable, MAX_NAMED);
  const lambdas = shown.map((step) => step.lambda);
  const panel = tracePanel({
    axis: lambdaAxis(lambdas),
    lambdas,
    named: [...traces.values()].slice(0, count),
    others: [...traces.values()].slice(count),
    label: 'Selection frequency',
    domain: [0, 1.02],
    marginTop: 12,
    marks: [Plot.ruleY([threshold], DASHED)],
  });
  return figure(
    'stability-paths',
    'Selection frequencies as the penalty falls',
    [panel],
    [
      stable > count ? `The ${count} most stable are named.` : stable > 0 && 'The stable features are named.',
      ever.length > traces.size && `The ${traces.size} most frequent are drawn.`,
    ],
  );
}

export function stabilitySection(stability: Stability): Section {
  const { features, subsamples, threshold, candidates, expectedFalse, steps } = stability;
  const ever = features.filter(({ frequency }) => frequency > 0);
  const stable = features.filter(({ selected }) => selected).length;
  const found = `Stable, that is, selected in at least ${percent(threshold)} of ${plural(subsamples, 'half-sample')}: ${grouped(stable)} of ${plural(candidates, 'feature')}.`;
  const bound = `The expected number of false selections among them is at most ${estimate(expectedFalse)}, if the features with no effect are all equally likely to be selected (Meinshausen and Bühlmann, 2010).`;
  return {
    heading: 'Stability',
    parts: [
      html`<p>${found} ${Number.isFinite(expectedFalse) && bound}</p>`,
      ever.length > 0 && frequencyFigure(stability, ever),
      ever.length > 0 && steps.length > 1 && pathFigure(stability, ever),
    ],
  };
}
