import { describeFamily } from '../families/registry.js';
import type { FittedPath } from '../model/fitted.js';
import { grouped } from '../system/plural.js';
import type { Analysis } from './sections/data.js';
import type { PathView } from './sections/path-view.js';
import { type Content, html, type Markup, userText } from './text/markup.js';
import { shortened } from './text/wording.js';

export const modelName = ({ family }: Pick<Analysis, 'family'>): string => describeFamily(family).title;

function penaltyName({ alpha, gammas, steps, validation }: FittedPath): string {
  if (steps[0].lambda === 0) return 'No penalty';
  const penalty = alpha === 1 ? 'lasso' : alpha === 0 ? 'ridge' : `elastic-net (α = ${alpha})`;
  const choice = validation ? `, chosen by ${validation.folds}-fold cross-validation` : '';
  return `${gammas.length > 1 ? 'Relaxed' : 'With the'} ${penalty} penalty${choice}`;
}

/** What was modelled, in a line. */
export function subtitle({ family, roles }: Analysis, path: FittedPath | undefined, namesModel: boolean): Markup {
  if (!roles) return html`<p>${namesModel && `${modelName({ family })}. `}An assessment of its predictions.</p>`;
  const named = (words: string, columns: string | string[] | undefined): Content =>
    columns !== undefined &&
    columns.length > 0 &&
    html`${words} <b>${userText(shortened([columns].flat().join(', ')))}</b>`;
  const { conditional, riskSets } = describeFamily(family);
  const grouping = conditional ? 'matched on' : riskSets ? 'stratified by' : 'in sets of';
  const parts = [
    named(riskSets ? 'Event' : 'Outcome', roles.outcome),
    named(', at time', roles.time),
    named(`, ${grouping}`, roles.set),
    named(', weighted by', roles.weights),
    named(', with the offset', roles.offset),
    family.link !== undefined && `, ${family.link} link`,
  ];
  return html`<p>${namesModel && `${modelName({ family })}. `}${parts}.${path && ` ${penaltyName(path)}.`}</p>`;
}

const fact = (name: string, value: number, total?: number): Markup =>
  html`<div><dt>${name}</dt><dd>${grouped(value)}${total !== undefined && html` <small>of ${grouped(total)}</small>`}</dd></div>`;

export function facts(analysis: Analysis, view: PathView | undefined): Markup {
  const chosen = view?.fit.coefficients.indices.map((index) => Math.floor(index / view.predictors));
  return html`<dl class="facts">${[
    fact('Rows used', analysis.rowsUsed, analysis.rowsRead),
    analysis.setsUsed > 0 && fact('Sets used', analysis.setsUsed),
    view && fact('Features in the model', new Set(chosen).size, view.features),
  ]}</dl>`;
}

export function warningList(warnings: readonly string[]): Content {
  const items = warnings.map((warning) => html`<li>${warning}</li>`);
  return items.length > 0 && html`<div class="caution" role="note"><b>Warnings</b><ul>${items}</ul></div>`;
}
