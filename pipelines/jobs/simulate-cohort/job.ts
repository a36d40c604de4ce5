import { displayName } from '../../../connectors/bytes/location.js';
import { DAYS_AT_RISK } from '../../../src/simulation/cohort.js';
import { grouped, plural } from '../../../src/system/plural.js';
import type { Job } from '../common/job.js';
import {
  type SimulateCohortOptions,
  type SimulatedCohort,
  simulateCohort,
  simulateCohortOptions,
} from './simulate-cohort.js';

export const job: Job<SimulatedCohort> = {
  options: simulateCohortOptions,
  gives: 'folder',
  run: (_operands: string[], options: SimulateCohortOptions) => simulateCohort(options),
  summarize(result, folder: string) {
    const { people, cases, events, exposure, ratio, negativeControls } = result;
    const out = displayName(folder);
    return {
      result: { out, ...result },
      warnings: [],
      summary: [
        `People: ${grouped(people)}, with ${plural(cases, 'stroke')} and ${plural(events, 'event')}.`,
        `The true hazard ratio in the ${DAYS_AT_RISK} days after ${exposure} is ${ratio}. ${negativeControls[0]} to ${negativeControls.at(-1)} have no effect.`,
        `The result is in ${out}.`,
      ],
    };
  },
};
