import * as Plot from '@observablehq/plot';
import { describeFamily } from '../../families/registry.js';
import type { AssessedStep, Assessment, ConfusionCell, RocPoint } from '../../model/assessment.js';
import type { Measure } from '../../model/measure-names.js';
import { grouped, plural } from '../../system/plural.js';
import { CENTRED, lambdaAxis, thinned } from '../plots/axes.js';
import { curvePanels } from '../plots/curves.js';
import { COLOURS, MUTED, panel, WIDTH } from '../plots/draw.js';
import { type Content, html, table, userText } from '../text/markup.js';
import { capitalised, general, measureName, shortened } from '../text/wording.js';
import { type Figure, figure, type Section } from './section.js';

const ROC_SIDE = 360;
const MAX_CLASSES = 12;

function rocFigure(points: readonly RocPoint[], { measures, family }: Assessment): Figure {
  const margin = (WIDTH - ROC_SIDE) / 2;
  const corners = [[0, 0], ...points.map((point) => [point.falsePositiveRate, point.truePositiveRate])];
  const rate = { domain: [0, 1], ticks: 5, grid: true, ...CENTRED };
  const area = measures?.auc === undefined ? [] : [`Area under the curve: ${measures.auc.toFixed(3)}`];
  const plot = panel({
    ...{ height: ROC_SIDE + 56, marginTop: 12, marginBottom: 44, marginLeft: margin, marginRight: margin },
    x: { ...rate, label: '1 − specificity' },
    y: { ...rate, label: 'Sensitivity', labelOffset: 48 },
    marks: [
      Plot.line([0, 1], { x: [0, 1], y: [0, 1], stroke: MUTED, strokeDasharray: '4 3', strokeWidth: 1 }),
      Plot.line(thinned(corners, 1000), { stroke: COLOURS[0], strokeWidth: 2 }),
      Plot.text(area, { frameAnchor: 'bottom-right', dx: -8, dy: -10 }),
    ],
  });
  return figure(
    'roc',
    'ROC curve',
    [plot],
    [
      'A row is called a case wherever its linear predictor reaches a threshold.',
      describeFamily(family).conditional &&
        'Rows of all sets are pooled, which ignores the matching; concordance does not.',
    ],
  );
}

function confusionTable(cells: readonly ConfusionCell[]): Content {
  const classes = [...new Set(cells.flatMap(({ actual, predicted }) => [actual, predicted]))].sort();
  if (classes.length > MAX_CLASSES)
    return html`<p>confusion.parquet has the calls for the ${classes.length} classes.</p>`;
  const count = (actual: string, predicted: string): string => {
    const weight = cells.find((cell) => cell.actual === actual && cell.predicted === predicted)?.weight ?? 0;
    return Number.isInteger(weight) ? grouped(weight) : general(weight);
  };
  return table(
    ['Outcome', ...classes.map((name) => `Called ${shortened(name)}`)],
    classes.map((actual) => [userText(shortened(actual)), ...classes.map((predicted) => count(actual, predicted))]),
  );
}

function pathFigure(steps: readonly AssessedStep[], { family }: Assessment): Figure {
  const axis = lambdaAxis(steps.map((step) => step.lambda));
  const gammas = [...new Set(steps.map((step) => step.gamma))];
  const measures = (['deviance', 'auc', 'concordance', 'class'] as const).filter((measure) =>
    steps.some((step) => Number.isFinite(step[measure])),
  );
  const panels = measures.slice(0, 2).flatMap((measure) => {
    const curves = gammas.map((gamma) => ({
      label: `γ = ${gamma}`,
      points: steps
        .filter((step) => step.gamma === gamma)
        .map((step) => ({ lambda: step.lambda, mean: step[measure] ?? Number.NaN, se: Number.NaN })),
    }));
    const label = capitalised(measureName(measure, family));
    return curvePanels({ axis, curves, label, chosen: [], marks: [] }).panels;
  });
  return figure('assessment', 'Prediction along the path', panels, [
    'A λ that is picked from this plot will do less well on other data.',
  ]);
}

export function assessmentSection(assessment: Assessment): Section {
  const { outOfFold, rowsUsed, lambda, gamma = 1, measures = {}, roc, confusion, path = [], family } = assessment;
  const rows = outOfFold
    ? `the ${plural(rowsUsed, 'row')} of the cross-validation, each under the fit that left it out`
    : `the ${plural(rowsUsed, 'row')} given to assess (if the model was fitted to them, the figures flatter it)`;
  const where = lambda === undefined ? '' : `, at λ = ${general(lambda)}${gamma < 1 ? `, γ = ${general(gamma)}` : ''}`;
  const values = (Object.entries(measures) as [Measure, number][]).map(([measure, value]) => [
    capitalised(measureName(measure, family)),
    general(value),
  ]);
  return {
    heading: 'Prediction',
    parts: [
      html`<p>Judged on ${rows}${where}.</p>`,
      assessment.predictions !== undefined &&
        html`<p>The predictions were made elsewhere, and given in the column ${userText(assessment.predictions)}.</p>`,
      values.length > 0 && table(['Measure', 'Value'], values),
      roc && rocFigure(roc, assessment),
      confusion && html`${confusionTable(confusion)}`,
      new Set(path.map((step) => step.step)).size > 1 && pathFigure(path, assessment),
    ],
  };
}
