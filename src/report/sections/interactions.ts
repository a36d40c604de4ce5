import { inputName, levelsOf, partsOf } from '../../model/coding.js';
import type { Contrast, Inference } from '../../model/inference.js';
import { forestPanel, MAX_ROWS } from '../plots/forest.js';
import { html, MAX_LISTED, table, userText } from '../text/markup.js';
import { capitalised, effectsName, estimate, general, pValue, ratio, shortened } from '../text/wording.js';
import { comparisonIn } from './comparison.js';
import { type Figure, figure, type Section } from './section.js';
import { captionOf, partsNamed, rangeOfColumn, type Subgroup, subgroupsOf, valuesShown } from './subgroups.js';

/** A change of one column: from the value `base` to that of `setting`. */
interface Change extends Subgroup {
  base: Subgroup['setting'];
}

/** None for a spline, whose curves are drawn elsewhere, or for a column that is used in several ways. */
function changesOf(inference: Inference, name: string): Change[] {
  const parts = partsNamed(inference, name);
  const kinds = [...new Set(parts.map((part) => String(levelsOf(part) ?? part.transform?.kind ?? 'plain')))];
  if (kinds.length > 1) return [];
  if (levelsOf(parts[0])) {
    const [first, ...others] = valuesShown(inference, name);
    const reference = levelsOf(parts[0])?.[0];
    return others.map(({ label, setting }) => ({ label: `${label} vs ${reference}`, setting, base: first.setting }));
  }
  const step = (words: string, from: number): Change[] => [
    { label: captionOf(parts[0]) + words, setting: new Map([[name, from + 1]]), base: new Map([[name, from]]) },
  ];
  if (kinds[0] === 'log') return step(', doubled', 1);
  return kinds[0] === 'plain'
    ? step(String(rangeOfColumn(inference, name)) === '0,1' ? '=1 vs 0' : ', per unit', 0)
    : [];
}

/** Each column of a product, in each subgroup of the columns that it is multiplied by. Ends once it has more than `most`. */
export function subgroupEffects(inference: Inference, most: number): Contrast[] {
  const products = (inference.coding ?? []).map(partsOf).filter((parts) => parts.length > 1);
  if (products.length === 0 || !inference.covariance) return [];
  const compare = comparisonIn(inference);
  const effects: Contrast[] = [];
  for (const name of new Set(products.flat().map(({ input }) => inputName(input)))) {
    const { subgroups } = subgroupsOf(inference, name, most + 1);
    for (const { label, setting, base } of changesOf(inference, name))
      for (const subgroup of subgroups) {
        for (const effect of compare(setting, base, subgroup.setting))
          effects.push({ ...effect, contrast: `${label}, where ${subgroup.label}` });
        if (effects.length > most) return effects;
      }
  }
  return effects;
}

const nameOf = (row: Contrast): string =>
  shortened(row.contrast) + (row.class === undefined ? '' : ` [${shortened(row.class)}]`);

function withInterval({ coefficient, lower, upper, status }: Contrast, isRatio: boolean): string {
  const show = isRatio ? ratio : estimate;
  return status === 'ok'
    ? `${show(coefficient)} (${show(lower)} to ${show(upper)})`
    : `none: ${status.replace('-', ' ')}`;
}

function subgroupFigure(
  { ratioName, level, selection }: Inference,
  effects: readonly Contrast[],
  textHeading: string,
): Figure {
  const isRatio = ratioName !== undefined;
  const rows = effects
    .slice(0, MAX_ROWS)
    .map((row) => ({ ...row, label: nameOf(row), value: row.coefficient, text: withInterval(row, isRatio) }));
  const effect = capitalised(ratioName ?? 'coefficient');
  return figure(
    'subgroups',
    `${capitalised(effectsName(ratioName))} in each subgroup, with ${general(100 * level)}% confidence intervals`,
    [forestPanel({ rows, isRatio, effect, textHeading, isHollow: false })],
    [
      'Each is a sum of main effects and products, with Wald’s interval. Whether subgroups differ is told by the test of their product.',
      effects.length > rows.length && `The first ${MAX_ROWS} are drawn.`,
      selection && 'The intervals ignore the selection of features.',
    ],
  );
}

/** The effects within subgroups, the tests of whole terms, and the contrasts that were asked for. */
export function interactionSections(inference: Inference): (Section | undefined)[] {
  const { ratioName, level, tests = [], contrasts = [] } = inference;
  const textHeading = `${capitalised(ratioName ?? 'coefficient')} (${general(100 * level)}% CI)`;
  const listing = (noun: string, rows: readonly Contrast[]): Section['parts'][number] =>
    table(
      [noun, 'Coefficient', 'SE', textHeading, 'p'],
      rows
        .slice(0, MAX_LISTED)
        .map((row) => [
          userText(nameOf(row)),
          estimate(row.coefficient),
          estimate(row.se),
          withInterval(row, ratioName !== undefined),
          pValue(row.p),
        ]),
    );
  const effects = subgroupEffects(inference, MAX_LISTED);
  const method =
    tests[0]?.test === 'wald'
      ? `Wald’s test${inference.clusters ? ' with robust errors' : ''}`
      : 'The likelihood-ratio test';
  const testRows = tests
    .slice(0, MAX_LISTED)
    .map(({ term, df, statistic, p }) => [userText(shortened(term)), df, estimate(statistic), pValue(p)]);
  const subgroups = (): Section['parts'] => [
    subgroupFigure(inference, effects, textHeading),
    listing('Comparison', effects),
    effects.length > MAX_LISTED && html`<p>There are more. infer gives any of them with --contrast.</p>`,
  ];
  return [
    effects.length > 0 ? { heading: 'Subgroups', parts: subgroups() } : undefined,
    tests.length > 0
      ? {
          heading: 'Tests of whole terms',
          parts: [
            html`<p>${method} of whether all a term’s coefficients are 0. Every other feature stays in the model, so a term that is also in a product is tested where the product’s other parts are 0 or at their reference.</p>`,
            table(['Term', 'df', 'χ²', 'p'], testRows),
          ],
        }
      : undefined,
    contrasts.length > 0 ? { heading: 'Contrasts', parts: [listing('Contrast', contrasts)] } : undefined,
  ];
}
