import { displayName } from '../../../connectors/bytes/location.js';
import { grouped, plural } from '../../../src/system/plural.js';
import { type ScoreOptions, scoreOptions } from '../../jobs/score/options.js';
import { score } from '../../jobs/score/score.js';
import { type CommandSpec, DATA_OPERANDS, dataOf, type Outcome } from '../command.js';
import { brief } from '../terminal-text.js';

export const command: CommandSpec = {
  operands: DATA_OPERANDS,
  options: scoreOptions,
  async run(operands: string[], options: ScoreOptions): Promise<Outcome> {
    const result = await score(dataOf(operands, options), options);
    const { rows, rowsUnscored, lambda, gamma, columns, warnings } = result;
    const fit = `lambda ${brief(lambda)}${gamma < 1 ? ` and gamma ${gamma}` : ''}`;
    const scored = rowsUnscored > 0 ? `${plural(rows - rowsUnscored, 'row')} of ${grouped(rows)}` : plural(rows, 'row');
    const written = options.out === '-' ? [] : [`Wrote ${columns.join(', ')} to ${displayName(options.out)}.`];
    return { result, warnings, summary: [`Scored ${scored} at ${fit}.`, ...written] };
  },
};
