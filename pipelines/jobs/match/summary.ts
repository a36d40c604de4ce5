import { displayName } from '../../../connectors/bytes/location.js';
import { attritionLines, type Matching } from '../../../src/model/matching.js';
import { grouped } from '../../../src/system/plural.js';
import { inside } from '../../runtime/result/read-result.js';
import { COVARIATES_FILE, SETS_FILE } from '../../runtime/result/stored-matching.js';
import type { Outcome } from '../common/job.js';
import { aligned } from '../common/summary.js';

export function matchOutcome(found: Matching, folder: string | undefined): Outcome {
  const { attrition, events, washout, columns, warnings } = found;
  const out = displayName(folder ?? '.');
  const lines = attritionLines(found).map(({ text, count, isPart }) => [
    `${isPart ? '  ' : ''}${text}`,
    grouped(count),
  ]);
  const covariates = events?.entries ? ` --covariates ${inside(out, COVARIATES_FILE)}` : '';
  return {
    result: { out, ...attrition, events, washout, columns },
    summary: [
      ...aligned(lines).map((line) => line.slice(2)),
      '',
      `The result is in ${out}.`,
      `To fit it: clogitnet cv ${inside(out, SETS_FILE)}${covariates} --set set --outcome case --out DIR`,
      'For one exposure, run clogitnet effect with the same arguments and --exposure.',
    ],
    warnings,
  };
}
