import * as Plot from '@observablehq/plot';
import { describeFamily } from '../../families/registry.js';
import {
  type Balance,
  describeAdjustment,
  describeExposed,
  type Effect,
  type EffectEstimate,
  type ExposureDetails,
} from '../../model/effect.js';
import { type Estimate, pBesideInterval } from '../../model/inference.js';
import { grouped } from '../../system/plural.js';
import { someOf } from '../../system/some-of.js';
import { CENTRED, evenTicks, rangeOf } from '../plots/axes.js';
import { COLOURS, heading, INK, legend, MUTED, type Panel } from '../plots/draw.js';
import { forestPanel, MAX_ROWS, rowsPanel } from '../plots/forest.js';
import { type Content, html, MAX_LISTED, table, userText } from '../text/markup.js';
import { capitalised, estimate, general, labelled, pValue, ratio, twoDecimals } from '../text/wording.js';
import { calibrationSection } from './calibration.js';
import { type Figure, figure, type Section } from './section.js';

type Finding = EffectEstimate & ExposureDetails;

/** The features that are drawn for their imbalance before the adjustment, and after it. */
const [WORST_BEFORE, WORST_AFTER] = [20, 5];
const MAX_BALANCE_PLOTS = 4;
const MAX_NAMED = 40;
/** The customary limit of a standardised difference. */
const BALANCED = 0.1;
const [AFTER, BEFORE] = COLOURS;

const nameOf = ({ feature, label }: Pick<Estimate, 'feature' | 'label'>): string => labelled(feature, label);

function withInterval({ ratioName }: Effect, value: number, lower: number, upper: number): string {
  const show = ratioName ? ratio : estimate;
  return `${show(value)} (${show(lower)} to ${show(upper)})`;
}

const effectHeading = ({ ratioName, level }: Effect): string =>
  `${capitalised(ratioName ?? 'coefficient')} (${general(100 * level)}% CI)`;

function estimatesFigure(effect: Effect, exposures: readonly Finding[]): Figure {
  const drawn = exposures.slice(0, MAX_ROWS / 2);
  const row = (
    label: string,
    value: number,
    lower: number,
    upper: number,
  ): Parameters<typeof forestPanel>[0]['rows'][number] => ({
    ...{ label, value, lower, upper },
    text: withInterval(effect, value, lower, upper),
  });
  const rows = drawn.flatMap((one) => [
    row(`${nameOf(one)}, crude`, one.crudeCoefficient, one.crudeLower, one.crudeUpper),
    row(`${nameOf(one)}, adjusted`, one.coefficient, one.lower, one.upper),
  ]);
  const panel = forestPanel({
    rows,
    isRatio: effect.ratioName !== undefined,
    effect: capitalised(effect.ratioName ?? 'coefficient'),
    textHeading: effectHeading(effect),
    isHollow: false,
  });
  return figure(
    'effect',
    'Crude and adjusted estimates',
    [panel],
    [
      'Each is for one unit of its column, or for a level against the reference.',
      rows.some(({ lower, upper }) => lower === -Infinity || upper === Infinity) &&
        'An arrow is an interval with no bound on that side.',
      exposures.length > drawn.length &&
        `The first ${drawn.length} of ${grouped(exposures.length)} exposures are drawn.`,
    ],
  );
}

function balancePanel(features: readonly Balance[]): Panel {
  const worst = (when: 'before' | 'after', count: number): Balance[] =>
    features
      .filter((one) => Math.abs(one[when]) > 0)
      .sort((a, b) => Math.abs(b[when]) - Math.abs(a[when]))
      .slice(0, count);
  const drawn = [...new Set([...worst('before', WORST_BEFORE), ...worst('after', WORST_AFTER)])].map((one, y) => ({
    ...one,
    y,
  }));
  const shown = (difference: number): string => (Number.isNaN(difference) ? '–' : twoDecimals(difference));
  const rows = drawn.map((one) => ({ label: nameOf(one), text: `${shown(one.before)} → ${shown(one.after)}` }));
  const domain = rangeOf([-BALANCED, BALANCED, ...drawn.flatMap(({ before, after }) => [before, after])]);
  const ticks = evenTicks(domain);
  return rowsPanel(rows, 'Before → after', { type: 'linear', domain }, [
    Plot.gridX(ticks),
    Plot.axisX(ticks, {
      label: 'Standardised difference, exposed less unexposed',
      tickFormat: general,
      color: INK,
      ...CENTRED,
    }),
    Plot.ruleX([0], { stroke: MUTED }),
    Plot.ruleX([-BALANCED, BALANCED], { stroke: MUTED, strokeDasharray: '4 3' }),
    Plot.dot(drawn, { x: 'before', y: 'y', r: 4, stroke: BEFORE, fill: '#fff', ariaDescription: 'before' }),
    Plot.dot(drawn, { x: 'after', y: 'y', r: 4, fill: AFTER, ariaDescription: 'after' }),
  ]);
}

function balanceFigure({ balance, family }: Effect, exposures: readonly Finding[]): Figure | undefined {
  const panels = exposures.slice(0, MAX_BALANCE_PLOTS).flatMap((exposure) => {
    const features = balance.filter((one) => one.exposure === exposure.feature);
    return features.length > 0 ? [heading(nameOf(exposure)), balancePanel(features)] : [];
  });
  if (panels.length === 0) return undefined;
  const key = legend([
    { label: 'Before adjustment', colour: BEFORE },
    { label: 'After adjustment', colour: AFTER },
  ]);
  return figure(
    'balance',
    'Balance of the confounders',
    [key, ...panels],
    [
      `The features that differ most between exposed and unexposed rows${describeFamily(family).conditional ? ' of the same set' : ''}, before and after the adjustment, in standard deviations.`,
      'For a dose, the difference is over two of its standard deviations.',
      'A feature in the final model is balanced exactly, so look at the others: the dashed lines are the customary limit of 0.1.',
      'With few exposed rows, chance alone passes that limit.',
      exposures.length > MAX_BALANCE_PLOTS &&
        `The first ${MAX_BALANCE_PLOTS} exposures are drawn, and balance.parquet has all.`,
    ],
  );
}

function listing(effect: Effect, findings: readonly Finding[], role: string): Content {
  const noteOn = ({ interval, status }: Finding): string =>
    [interval === 'profile' && 'profile', status !== 'ok' && status].filter(Boolean).join(', ');
  const rows = findings
    .slice(0, MAX_LISTED)
    .map((one) => [
      userText(nameOf(one)),
      withInterval(effect, one.crudeCoefficient, one.crudeLower, one.crudeUpper),
      withInterval(effect, one.coefficient, one.lower, one.upper),
      pValue(pBesideInterval(one)),
      ...(one.pCalibrated === undefined ? [] : [pValue(one.pCalibrated)]),
      noteOn(one),
    ]);
  return table(
    [
      role,
      'Crude',
      `Adjusted ${effectHeading(effect).replace(/^./, (first) => first.toLowerCase())}`,
      'p',
      ...(effect.calibration ? ['Calibrated p'] : []),
      'Note',
    ],
    rows,
  );
}

/** The features that are in an exposure's final model. */
function confounders({ unpenalized, selected }: Effect, exposure: Finding): Content {
  const chosen = selected.filter((one) => one.exposure === exposure.feature).map(nameOf);
  const line = (words: string, names: string[]): Content =>
    names.length > 0 && html`${words}: ${userText(someOf(names, MAX_NAMED))}. `;
  return (
    unpenalized.length + chosen.length > 0 &&
    html`<p class="aside">${line('Unpenalised', unpenalized)}${line('Selected', chosen)}</p>`
  );
}

export function effectSections(effect: Effect): Section[] {
  const findings = effect.estimates.map((one, k): Finding => ({ ...one, ...effect.exposures[k] }));
  const exposures = findings.filter(({ role }) => role === 'exposure');
  const controls = findings.slice(exposures.length);
  const calibration =
    effect.calibration && calibrationSection(effect.calibration, controls, exposures, effect.ratioName);
  calibration?.parts.push(html`${listing(effect, controls, 'Negative control')}`);
  const method =
    'The confounders were chosen by double selection: a lasso of the outcome, and another of the exposure. The intervals allow for that selection. They do not allow for confounders that the data lack.';
  return [
    {
      heading: 'Effect',
      parts: [
        ...exposures
          .slice(0, MAX_ROWS)
          .map(
            (one) =>
              html`<p><b>${userText(nameOf(one))}</b>: ${describeExposed(effect, one)} ${describeAdjustment(effect, one)}</p>${confounders(effect, one)}`,
          ),
        estimatesFigure(effect, exposures),
        html`${listing(effect, exposures, 'Exposure')}`,
        html`<p class="aside">${method}</p>`,
        balanceFigure(effect, exposures),
      ],
    },
    ...(calibration ? [calibration] : []),
  ];
}
