import { displayName } from '../../../connectors/bytes/location.js';
import { plural } from '../../../src/system/plural.js';
import type { Job } from '../common/job.js';
import { type SimulateOptions, type Simulation, simulate, simulateOptions } from './simulate.js';

const MOST_LISTED = 20;

export const job: Job<Simulation> = {
  options: simulateOptions,
  run: (_operands: string[], options: SimulateOptions) => simulate(options),
  summarize(result, out: string) {
    const effects = Object.entries(result.coefficients).map(([name, value]) => `${name} ${value}`);
    const listed = effects.length > MOST_LISTED ? [...effects.slice(0, MOST_LISTED), '… (--json lists all)'] : effects;
    const size = `${plural(result.rows, 'row')} in ${plural(result.sets, 'set')}, with ${plural(result.features, 'feature')}`;
    const place = out === '-' ? 'standard output' : displayName(out);
    return {
      result,
      warnings: [],
      summary: [`Wrote ${size}, to ${place}.`, `True coefficients: ${listed.join(', ') || 'none'}.`],
    };
  },
};
