import { DISCOVERY_RATE, type ScannedFeature } from '../../../src/model/scan.js';
import type { Study } from '../../../src/solver/study.js';
import type { Manifest } from '../../../src/store/manifest.js';
import { someOf } from '../../../src/system/some-of.js';
import { constantWhere } from '../common/name-features.js';

export const separationWarnings = (adjusters: readonly string[]): string[] =>
  adjusters.length > 0
    ? [
        `The adjustment has no finite estimate for ${someOf(adjusters)}. The rows that it fits exactly add nothing to any test.`,
      ]
    : [];

export function scanWarnings(study: Study, manifest: Manifest, features: readonly ScannedFeature[]): string[] {
  const named = (test: (row: ScannedFeature) => boolean): string =>
    someOf(features.filter(test).map(({ feature }) => feature));
  const [constant, collinear, failed] = ['constant', 'collinear', 'not-converged'].map((wanted) =>
    named(({ status }) => status === wanted),
  );
  const unbounded = named(({ status, q }) => status === 'separated' && q <= DISCOVERY_RATE);
  return [
    manifest.fractionalWeights &&
      `The weights in "${manifest.layout.roles.weights}" are not whole numbers, but the tests count a weight as that many copies. They do not hold for sampling or inverse-probability weights.`,
    constant && `Not tested, as constant ${constantWhere(study)}: ${constant}.`,
    collinear && `Not tested, as the adjustment leaves them no information: ${collinear}.`,
    failed && `No estimate was found for ${failed}.`,
    unbounded &&
      `Separation: the estimate is infinite for ${unbounded}, though the p-value holds.${study.family.firth ? ' infer --firth gives a finite one.' : ''}`,
  ].filter((warning): warning is string => Boolean(warning));
}
