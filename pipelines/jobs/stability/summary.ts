import { displayName } from '../../../connectors/bytes/location.js';
import type { Stability } from '../../../src/model/stability.js';
import { grouped, plural } from '../../../src/system/plural.js';
import { brief } from '../../../src/system/printable.js';
import type { Outcome } from '../common/job.js';
import { aligned, describeData } from '../common/summary.js';

const MOST_LISTED = 20;

function describeSelection({ features, steps, subsamples, threshold, candidates, expectedFalse }: Stability): string[] {
  const last = steps[steps.length - 1];
  const rows = features
    .filter(({ frequency }) => frequency > 0)
    .slice(0, MOST_LISTED)
    .map(({ feature, label, frequency, selected }) => [
      (label ?? feature).slice(0, 60),
      brief(frequency),
      selected ? 'yes' : 'no',
    ]);
  return [
    `In ${subsamples} half-samples, lambda from ${brief(steps[0].lambda)} to ${brief(last.lambda)} selects ${brief(last.meanEverSelected)} of ${plural(candidates, 'feature')} on average.`,
    `Stable at a frequency of ${threshold} or more: ${grouped(features.filter(({ selected }) => selected).length)}. The expected number of false selections is at most ${brief(expectedFalse)}.`,
    ...(rows.length > 0 ? ['', ...aligned([['feature', 'frequency', 'stable'], ...rows])] : []),
  ];
}

export function stabilityOutcome(found: Stability, folder: string | undefined): Outcome {
  const { options, roles, warnings, features, paths, steps, ...result } = found;
  const out = folder && displayName(folder);
  const stable = features.filter(({ selected }) => selected).map(({ feature, frequency }) => [feature, frequency]);
  return {
    result: { out, ...result, family: result.family.name, steps: steps.length, selected: Object.fromEntries(stable) },
    summary: [...describeData(found), ...describeSelection(found), '', `The result is in ${out}.`],
    warnings,
  };
}
