import { displayName } from '../../../connectors/bytes/location.js';
import { plural } from '../../../src/system/plural.js';
import { type SimulateOptions, simulate, simulateOptions } from '../../jobs/simulate/simulate.js';
import type { CommandSpec, Outcome } from '../command.js';

const MOST_LISTED = 20;

export const command: CommandSpec = {
  options: simulateOptions,
  async run(_: string[], options: SimulateOptions): Promise<Outcome> {
    const result = await simulate(options);
    const effects = Object.entries(result.coefficients).map(([name, value]) => `${name} ${value}`);
    const listed = effects.length > MOST_LISTED ? [...effects.slice(0, MOST_LISTED), '… (--json lists all)'] : effects;
    const size = `${plural(result.rows, 'row')} in ${plural(result.sets, 'set')}, with ${plural(result.features, 'feature')}`;
    const place = options.out === '-' ? 'standard output' : displayName(options.out);
    return {
      result,
      warnings: [],
      summary: [`Wrote ${size}, to ${place}.`, `True coefficients: ${listed.join(', ') || 'none'}.`],
    };
  },
};
