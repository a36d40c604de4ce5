import type { Estimates } from '../../../src/inference/likelihood-estimates.js';
import type { TermEstimate } from '../../../src/inference/term-estimates.js';
import type { Study } from '../../../src/solver/study.js';
import { plural } from '../../../src/system/plural.js';
import { someOf } from '../../../src/system/some-of.js';
import { extremeWarnings } from '../common/coefficient-warnings.js';
import { MOST_NAMED, namesOf } from '../common/name-features.js';
import type { InferSettings } from './options.js';

/** With fewer clusters, sandwich errors are known to be too small. */
const FEW_CLUSTERS = 30;

function boundaryWarning({ family: { spec, outcome } }: Study): string {
  const isRisk = outcome === 'proportion';
  const edge = !isRisk ? 'a mean reaches 0' : spec.link === 'log' ? 'a risk reaches 1' : 'a risk reaches 0 or 1';
  const differences = spec.link === 'identity' ? ' For differences, use --family gaussian with --cluster.' : '';
  return `The best fit lies on the boundary of the ${spec.link ?? "family's"} link's range, where ${edge}, so standard errors and intervals do not hold. For ${isRisk ? 'risk ratios' : 'ratios of means'}, use --family poisson with its log link, and --cluster on a column that identifies each person.${differences}`;
}

export function estimateWarnings(study: Study, estimates: Estimates, settings: InferSettings): string[] {
  const { findings, converged, clusters, onBoundary, hasRivalPeak, tests } = estimates;
  const named = (test: (finding: TermEstimate) => boolean): string =>
    someOf(namesOf(study, new Set(findings.filter(test).map(({ variable }) => variable))), MOST_NAMED);
  const separated = named(({ status }) => status === 'separated');
  const unsettled = named(
    ({ status, lower }) => status === 'not-converged' || (status === 'separated' && Number.isNaN(lower)),
  );
  const noWidth = clusters !== undefined && named(({ status, se }) => status === 'ok' && Number.isNaN(se));
  const hasFirth = !settings.keepPenalty && study.family.firth;
  return [
    ...extremeWarnings(study, settings.keepPenalty),
    separated &&
      `Separation: the likelihood has no maximum in ${separated}, so there is no finite estimate.${hasFirth ? ' --firth gives one.' : ''}`,
    onBoundary && boundaryWarning(study),
    !converged && !onBoundary && 'The fit did not converge, so it has no estimates or intervals.',
    hasRivalPeak &&
      "Firth's likelihood has a second peak that is nearly as high, as extreme values can cause. Profile intervals span both peaks, and Wald intervals do not. Consider the logarithm of a skewed column.",
    converged && unsettled && `No reliable interval was found for ${unsettled}.`,
    clusters === undefined &&
      tests?.[0]?.test === 'wald' &&
      `The tests of ${plural(tests.length, 'text column')} are Wald's, as a refit without each would be slow. With --terms, they are likelihood-ratio tests.`,
    noWidth && `The clusters cannot show the uncertainty of ${noWidth}: every cluster's score is 0.`,
    clusters !== undefined &&
      clusters < FEW_CLUSTERS &&
      `With only ${plural(clusters, 'cluster')}, robust standard errors tend to be too small.`,
  ].filter((warning): warning is string => Boolean(warning));
}
