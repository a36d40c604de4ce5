import { displayName } from '../../../connectors/bytes/location.js';
import { type Estimate, type Inference, pBesideInterval } from '../../../src/model/inference.js';
import { grouped, plural } from '../../../src/system/plural.js';
import { brief } from '../../../src/system/printable.js';
import type { Outcome } from '../common/job.js';
import { aligned, describeData, shown, shownP, withInfinitiesAsText } from '../common/summary.js';

const MOST_LISTED = 40;
const METHODS = {
  likelihood: 'Maximum likelihood',
  firth: "Firth's penalised likelihood",
  penalized: 'Penalised likelihood',
};

function describeFit({
  method,
  family,
  loglik,
  dispersion,
  residualDf,
  clusters,
  referenceClass,
}: Inference): string[] {
  const parts = [
    !Number.isNaN(loglik) && `log-likelihood ${loglik.toFixed(3)}`,
    dispersion !== undefined && `dispersion ${brief(dispersion)} on ${grouped(residualDf ?? 0)} degrees of freedom`,
    clusters !== undefined && `robust standard errors over ${plural(clusters, 'cluster')}`,
    referenceClass !== undefined && `each class against ${referenceClass}`,
  ];
  return [`${METHODS[method]}, ${[family.name, ...parts].filter(Boolean).join(', ')}.`];
}

function describeEstimates({ estimates, ratioName, level }: Inference, noun: string = 'feature'): string[] {
  if (estimates.length === 0) return [];
  const percent = `${Number((100 * level).toPrecision(12))}%`;
  const rowOf = (row: Estimate): string[] => [
    (row.label ?? row.feature).slice(0, 60) + (row.class === undefined ? '' : ` [${row.class}]`),
    ...[row.coefficient, row.se].map(shown),
    ...(ratioName ? [row.ratio, row.ratioLower, row.ratioUpper] : [row.lower, row.upper]).map(shown),
    shownP(pBesideInterval(row)),
    [row.interval, row.status !== 'ok' && row.status].filter(Boolean).join(', '),
  ];
  // In a long table, the terms that were singled out must not be the ones cut off.
  const isSpecial = ({ interval, status }: Estimate): number => Number(interval === 'profile' && status === 'ok');
  const listed =
    estimates.length > MOST_LISTED
      ? [...estimates].sort((a, b) => isSpecial(b) - isSpecial(a)).slice(0, MOST_LISTED)
      : estimates;
  const head = [
    noun,
    'coefficient',
    'se',
    ...(ratioName ? [ratioName] : []),
    `lower ${percent}`,
    `upper ${percent}`,
    'p',
    'interval',
  ];
  const more = estimates.length - listed.length;
  return [
    '',
    ...aligned([head, ...listed.map(rowOf)]),
    ...(more > 0 ? [`  … and ${more} more, in estimates.parquet or with --json`] : []),
  ];
}

function describeTests({ tests = [] }: Inference): string[] {
  if (tests.length === 0) return [];
  const head = ['term', 'df', tests[0].test === 'wald' ? 'Wald chi-square' : 'likelihood-ratio chi-square', 'p'];
  const rows = tests
    .slice(0, MOST_LISTED)
    .map(({ term, df, statistic, p }) => [term.slice(0, 60), String(df), shown(statistic), shownP(p)]);
  return [
    '',
    ...aligned([head, ...rows]),
    ...(tests.length > rows.length ? ['  … and more, in tests.parquet or with --json'] : []),
  ];
}

function describeContrasts({ contrasts = [], ...inference }: Inference): string[] {
  const estimates = contrasts.map((row) => ({
    ...row,
    feature: row.contrast,
    pLikelihood: Number.NaN,
    interval: 'wald' as const,
  }));
  return describeEstimates({ ...inference, estimates }, 'contrast');
}

export function inferOutcome(inference: Inference, folder: string | undefined): Outcome {
  const { options, roles, warnings, covariance, coding, ranges, ...result } = inference;
  const out = folder === undefined ? undefined : displayName(folder);
  return {
    result: { out, ...result, family: result.family.name, estimates: result.estimates.map(withInfinitiesAsText) },
    summary: [
      ...describeData(inference),
      ...describeFit(inference),
      ...describeEstimates(inference),
      ...describeTests(inference),
      ...describeContrasts(inference),
      ...(result.selection ? ['', result.selection.caution] : []),
      ...(out === undefined ? [] : ['', `The result is in ${out}.`]),
    ],
    warnings,
  };
}
