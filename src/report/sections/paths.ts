import * as Plot from '@observablehq/plot';
import { ENDINGS } from '../../prediction/wording.js';
import { grouped, plural } from '../../system/plural.js';
import { choiceMarks, lambdaAxis, MARGINS, rangeOf, stepMarks, thinned } from '../plots/axes.js';
import { heading, MUTED, type Panel } from '../plots/draw.js';
import { MAX_GREY, MAX_NAMED, MAX_STEPS, type Trace, tracePanel } from '../plots/traces.js';
import { html } from '../text/markup.js';
import { general, percent, shortened } from '../text/wording.js';
import type { PathView } from './path-view.js';
import { figure, type Section } from './section.js';

const MAX_CLASSES = 6;

/** The named traces, and of the rest those that go furthest from zero, so that the plot's outline is right. */
function tracesOf({ path, featureOf }: PathView, entered: readonly number[], lambdas: Set<number>): Trace[] {
  const steps = path.steps.filter(({ lambda }) => lambdas.has(lambda));
  const reach = new Map<number, number>();
  for (const { indices, values } of steps.map((step) => step.coefficients)) {
    for (const [k, index] of indices.entries()) reach.set(index, Math.max(reach.get(index) ?? 0, Math.abs(values[k])));
  }
  const furthest = entered.slice(MAX_NAMED).sort((a, b) => (reach.get(b) ?? 0) - (reach.get(a) ?? 0));
  const traces = new Map(
    [...entered.slice(0, MAX_NAMED), ...furthest.slice(0, MAX_GREY)].map((index) => [
      index,
      { label: featureOf(index), values: steps.map(() => 0) },
    ]),
  );
  for (const [step, { coefficients }] of steps.entries()) {
    for (const [k, index] of coefficients.indices.entries()) {
      const trace = traces.get(index);
      if (trace) trace.values[step] = coefficients.values[k];
    }
  }
  return [...traces.values()];
}

function pathPanel(view: PathView, entered: readonly number[]): Panel {
  const { steps } = view.path;
  const lambdas = thinned(steps, MAX_STEPS).map((step) => step.lambda);
  const traces = tracesOf(view, entered, new Set(lambdas));
  const axis = lambdaAxis(lambdas);
  const [low, high] = rangeOf([0, ...traces.flatMap((trace) => trace.values)], 0.08);
  return tracePanel({
    axis,
    lambdas,
    named: traces.slice(0, MAX_NAMED),
    others: traces.slice(MAX_NAMED),
    label: 'Coefficient',
    // The chosen λ are named along the top.
    domain: [low, high + 0.04 * view.marks.length * (high - low)],
    marginTop: MARGINS.marginTop,
    marks: [Plot.ruleY([0], { stroke: MUTED }), stepMarks(axis, steps), choiceMarks(axis, view.marks)],
  });
}

export function pathsSection(view: PathView): Section {
  const { path, predictors, unbounded } = view;
  const entered = view.entered.filter((index) => !unbounded.has(index));
  const { steps, classes, stopReason, gammas } = path;
  const last = steps[steps.length - 1];
  const title = 'Coefficient paths';
  const explained = `explains ${percent(last.devianceRatio)} of the deviance`;
  if (steps.length === 1) {
    const text = `Only λ = ${general(last.lambda)} was fitted, so there is no path to draw. It ${explained}.`;
    return { heading: title, parts: [html`<p>${text}</p>`] };
  }
  const span = `${plural(steps.length, 'step')}, from λ = ${general(steps[0].lambda)} to ${general(last.lambda)}`;
  const summary = html`<p>The path has ${span}: ${ENDINGS[stopReason]}. Its last step ${explained}.</p>`;
  if (entered.length === 0)
    return {
      heading: title,
      parts: [summary, html`<p>No feature enters it${unbounded.size > 0 ? ' with a finite estimate' : ''}.</p>`],
    };

  const groups = Array.from({ length: Math.min(predictors, MAX_CLASSES) }, (_, predictor) =>
    entered.filter((index) => index % predictors === predictor),
  );
  const panels = groups.flatMap((group, k) => [
    ...(classes ? [heading(`Class ${shortened(classes[k])}`)] : []),
    pathPanel(view, group),
  ]);
  const most = Math.max(...groups.map((group) => group.length));
  const plot = figure('paths', 'Coefficients as the penalty falls', panels, [
    'Coefficients are on the scales of their own columns.',
    most > MAX_NAMED && `The first ${MAX_NAMED} to enter are named.`,
    most > MAX_NAMED + MAX_GREY &&
      `Of the rest, the ${MAX_GREY} that go furthest from zero are in grey; ${grouped(entered.length)} enter in all.`,
    predictors > MAX_CLASSES && `The first ${MAX_CLASSES} of ${predictors} classes are drawn.`,
    unbounded.size > 0 && 'Features whose estimates are infinite are left out.',
    gammas.length > 1 && 'These are the paths before relaxing (γ = 1).',
  ]);
  return { heading: title, parts: [summary, plot] };
}
