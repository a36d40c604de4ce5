import { type Estimate, type EstimateStatus, type Inference, pBesideInterval } from '../../model/inference.js';
import { INTERCEPT } from '../../prediction/model.js';
import { grouped, plural } from '../../system/plural.js';
import { forestPanel, MAX_ROWS } from '../plots/forest.js';
import { type Content, caution, html, MAX_LISTED, table, userText } from '../text/markup.js';
import { capitalised, effectsName, estimate, general, labelled, pValue, ratio, shortened } from '../text/wording.js';
import { figure, type Section } from './section.js';

const STATUSES: Record<EstimateStatus, string> = {
  ok: '',
  separated: 'separated',
  collinear: 'collinear, left out',
  constant: 'constant, left out',
  boundary: 'on the boundary',
  'not-converged': 'not converged',
};

const isLeftOut = ({ status }: Estimate): boolean => status === 'collinear' || status === 'constant';

const nameOf = (term: Estimate): string =>
  labelled(term.feature, term.label) + (term.class === undefined ? '' : ` [${shortened(term.class)}]`);

function withInterval(term: Estimate, show: (coefficient: number) => string): string {
  if (isLeftOut(term)) return STATUSES[term.status];
  const text = `${show(term.coefficient)} (${show(term.lower)} to ${show(term.upper)})`;
  return term.status === 'not-converged' || term.status === 'boundary' ? `${text}, ${STATUSES[term.status]}` : text;
}

/** In the columns' order while all can be drawn. Beyond that, the exposures come first, and then the smallest p. */
function arranged(terms: readonly Estimate[], { unpenalized }: Inference['options']): readonly Estimate[] {
  if (terms.length <= MAX_ROWS) return terms;
  const named = Array.isArray(unpenalized) ? unpenalized : [];
  const isExposure = ({ feature }: Estimate): boolean =>
    named.some((name) => feature === name || feature.startsWith(`${name}=`));
  const rank = (term: Estimate): number =>
    (isExposure(term) ? 0 : 8) + (term.interval === 'profile' ? 0 : 4) + (Number.isNaN(term.p) ? 2 : term.p);
  return terms.toSorted((a, b) => rank(a) - rank(b));
}

function describeMethod({ method, clusters, referenceClass, estimates }: Inference): string {
  const fit = {
    likelihood: 'Unpenalised maximum likelihood',
    firth: "Firth's bias-reduced likelihood",
    penalized: 'These terms are unpenalised, and the other features keep their penalty',
  }[method];
  const kinds = new Set(estimates.map((term) => term.interval));
  const intervals = kinds.has('profile') ? 'profile-likelihood' : 'Wald';
  return [
    `${fit}, with ${kinds.has('profile') && kinds.has('wald') ? 'Wald intervals, or profile-likelihood ones where the table says so' : `${intervals} intervals`}.`,
    clusters !== undefined && `Standard errors are robust to ${plural(clusters, 'cluster')}.`,
    referenceClass !== undefined && `Each class is set against ${shortened(referenceClass)}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function listing({ ratioName, estimates }: Inference, terms: readonly Estimate[], effectHeading: string): Content {
  const isMixed = estimates.some((term) => term.interval === 'wald');
  const noteOn = (term: Estimate): string =>
    [isMixed && term.interval === 'profile' && 'profile', STATUSES[term.status]].filter(Boolean).join(', ');
  const hasNotes = terms.some(noteOn);
  const rows = terms.map((term) => [
    userText(nameOf(term)),
    isLeftOut(term) ? '–' : estimate(term.coefficient),
    estimate(term.se),
    isLeftOut(term) ? '–' : withInterval({ ...term, status: 'ok' }, ratioName ? ratio : estimate),
    pValue(pBesideInterval(term)),
    ...(hasNotes ? [noteOn(term)] : []),
  ]);
  return table(['Feature', 'Coefficient', 'SE', effectHeading, 'p', ...(hasNotes ? ['Note'] : [])], rows);
}

export function inferenceSection(inference: Inference): Section {
  const { estimates, ratioName, level, selection, converged } = inference;
  const terms = arranged(
    estimates.filter((term) => term.feature !== INTERCEPT),
    inference.options,
  );
  const intercepts = estimates.filter((term) => term.feature === INTERCEPT);
  const drawn = terms.slice(0, MAX_ROWS);
  const effect = capitalised(ratioName ?? 'coefficient');
  const confidence = `${general(100 * level)}%`;
  const textHeading = `${effect} (${confidence} CI)`;
  const heading = capitalised(effectsName(ratioName));
  const rows = drawn.map((term) => ({
    label: nameOf(term),
    value: isLeftOut(term) ? Number.NaN : term.coefficient,
    lower: term.lower,
    upper: term.upper,
    text: withInterval(term, ratioName ? ratio : estimate),
  }));
  const panel = forestPanel({ rows, isRatio: ratioName !== undefined, effect, textHeading, isHollow: false });
  const plot = figure(
    'estimates',
    `${heading} with ${confidence} confidence intervals`,
    [panel],
    [
      'Each is for one unit of its column, or for a level against its reference.',
      drawn.some(({ lower, upper }) => lower === -Infinity || upper === Infinity) &&
        'An arrow is an interval with no bound on that side.',
      terms.length > drawn.length &&
        `${MAX_ROWS} of ${grouped(terms.length)} are drawn: any exposures, and then those with the smallest p.`,
      selection && 'The intervals ignore the selection of features.',
    ],
  );
  const listed = [...terms.slice(0, MAX_LISTED), ...intercepts];
  const hasProfiles = listed.some((term) => term.interval === 'profile');
  return {
    heading,
    parts: [
      html`<p>${describeMethod(inference)}</p>`,
      selection && caution(selection.caution),
      !converged &&
        caution(
          estimates.some(({ status }) => status === 'boundary')
            ? 'This fit lies on the boundary of its link’s range, so it has no intervals.'
            : 'This fit did not converge. Do not rely on these numbers.',
        ),
      drawn.length > 0 ? plot : html`<p>The model has no features.</p>`,
      listed.length > 0 && html`${listing(inference, listed, textHeading)}`,
      hasProfiles && html`<p class="aside">Beside a profile interval, p is from the likelihood ratio.</p>`,
      terms.length > MAX_LISTED &&
        html`<p>estimates.parquet has the other ${plural(terms.length - MAX_LISTED, 'term')}.</p>`,
    ],
  };
}
