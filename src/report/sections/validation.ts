import type { ValidationPoint } from '../../model/fitted.js';
import { describeUnjudgedSteps, validationChoice } from '../../prediction/choose-fit.js';
import { grouped } from '../../system/plural.js';
import { choiceMarks, lambdaAxis, stepMarks, thinned } from '../plots/axes.js';
import { type Curve, curvePanels } from '../plots/curves.js';
import { COLOURS } from '../plots/draw.js';
import type { PlotName } from '../plots/plot-files.js';
import { html, table } from '../text/markup.js';
import { capitalised, general, measureName } from '../text/wording.js';
import { type PathView, RULES } from './path-view.js';
import { type Figure, figure, type Section } from './section.js';

export function validationSection({ path, marks }: PathView): Section | undefined {
  const { validation, steps, gammas } = path;
  const [best, simplest] = [validationChoice(path, 'min'), validationChoice(path, '1se')];
  if (!validation || !best || !simplest) return undefined;
  const measure = measureName(validation.measure, path.family);
  const curve = (label: string, alpha: number, gamma: number): Curve => ({
    label,
    points: validation.points.filter((point) => point.alpha === alpha && point.gamma === gamma),
  });

  function draw(name: PlotName, title: string, curves: Curve[], caption: string): Figure {
    const axis = lambdaAxis(curves.flatMap(({ points }) => points.map((point) => point.lambda)));
    const isDrawn = (point?: ValidationPoint): point is ValidationPoint =>
      curves.some(({ points }) => point && points.includes(point));
    const { panels, isCut } = curvePanels({
      axis,
      curves,
      label: `Held-out ${measure}`,
      chosen: [best, simplest].filter(isDrawn),
      marks: [curves.length === 1 ? stepMarks(axis, steps) : null, choiceMarks(axis, marks)],
    });
    return figure(name, title, panels, [caption, isCut && 'Points that are far worse, or not finite, are left out.']);
  }

  const all = [...new Set(validation.points.map((point) => point.alpha))];
  const others = all.filter((alpha) => alpha !== best.alpha);
  const alphas = [best.alpha, ...thinned(others, COLOURS.length - 1)].sort((a, b) => a - b);
  const unjudged = describeUnjudgedSteps(path);
  const isRelaxed = gammas.length > 1;
  const at = [all.length > 1 && `α = ${best.alpha}`, isRelaxed && `γ = ${best.gamma}`].filter(Boolean).join(' and ');
  const rows = (['min', '1se'] as const).map((rule) => {
    const { lambda, gamma, mean, se, step } = rule === 'min' ? best : simplest;
    const numbers = [lambda, ...(isRelaxed ? [gamma] : []), mean, se].map(general);
    return [`λ ${rule} (${RULES[rule]})`, ...numbers, grouped(steps[step].nonzero)];
  });
  return {
    heading: 'Cross-validation',
    parts: [
      draw(
        'cv',
        `${validation.folds}-fold cross-validation${at && ` at ${at}`}`,
        [curve('', best.alpha, best.gamma)],
        'Bars are one standard error either way. λ min is the best, and λ 1se the largest within one standard error of it.',
      ),
      unjudged !== undefined && html`<p>${unjudged}</p>`,
      table(['Choice', 'λ', ...(isRelaxed ? ['γ'] : []), capitalised(measure), 'Standard error', 'Features'], rows),
      all.length > 1 &&
        draw(
          'alphas',
          'Cross-validation for each α',
          alphas.map((alpha) => curve(`α = ${alpha}`, alpha, best.gamma)),
          `α = 1 is the lasso and 0 is ridge. All have the same folds, and α = ${best.alpha} did best.${all.length > alphas.length ? ` ${alphas.length} of the ${all.length} are drawn.` : ''}`,
        ),
      isRelaxed &&
        draw(
          'relaxed',
          'Cross-validation of the relaxed fits',
          gammas.map((gamma) => curve(`γ = ${gamma}`, best.alpha, gamma)).filter(({ points }) => points.length > 0),
          'γ = 1 is the penalised fit, and γ = 0 the unpenalised fit on the same features. The band is the best one’s standard error.',
        ),
    ],
  };
}
