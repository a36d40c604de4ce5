import { displayName } from '../../../connectors/bytes/location.js';
import { grouped, plural } from '../../../src/system/plural.js';
import { brief } from '../../../src/system/printable.js';
import type { Job } from '../common/job.js';
import { scoreOptions } from './options.js';
import { type ScoreSummary, score } from './score.js';

export const job: Job<ScoreSummary> = {
  options: scoreOptions,
  takes: 'rows',
  gives: 'rows',
  run: score,
  summarize(result, out: string) {
    const { rows, rowsUnscored, lambda, gamma, columns, warnings } = result;
    const fit = `lambda ${brief(lambda)}${gamma < 1 ? ` and gamma ${gamma}` : ''}`;
    const scored = rowsUnscored > 0 ? `${plural(rows - rowsUnscored, 'row')} of ${grouped(rows)}` : plural(rows, 'row');
    const written = out === '-' ? [] : [`Wrote ${columns.join(', ')} to ${displayName(out)}.`];
    return { result, warnings, summary: [`Scored ${scored} at ${fit}.`, ...written] };
  },
};
