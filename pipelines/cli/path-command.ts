import { InputError } from '../../src/errors.js';
import type { Model } from '../../src/prediction/model.js';
import type { FitOptions } from '../runtime/options/fit-options.js';
import { text } from '../runtime/options/option-kinds.js';
import { type OptionTable, required } from '../runtime/options/options.js';
import { type CommandSpec, DATA_OPERANDS, dataOf, type Outcome } from './command.js';
import { fitOutcome } from './fit-outcome.js';

/** `fit` or `cv`. The library can do without a result folder, but the command cannot. */
export function pathCommand(
  options: OptionTable,
  job: (data: string[], options: FitOptions) => Promise<Model>,
): CommandSpec {
  return {
    operands: DATA_OPERANDS,
    options: { ...options, out: required(text('DIR'), 'the result folder') },
    async run(operands: string[], given: FitOptions): Promise<Outcome> {
      if (given.out === undefined) throw new InputError('--out is required: the result folder.');
      return fitOutcome(await job(dataOf(operands, given), given), given.out);
    },
  };
}
