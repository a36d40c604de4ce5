import { seeded } from './random.js';

/**
 * A cohort and its events, as rows, with times in whole days. Frail people get the drug more often and have the outcome
 * sooner, and their frailty shows only in the code `frail`: confounding by indication. The codes `other…` have no effect.
 * Given `drug`, `frail` and `age`, the hazard ratio of the drug is `ratio`.
 */
export function simulateCohort({ people, seed = 1, ratio = 2, dailyHazard = 2e-4, otherCodes = 10 }) {
  const { uniform } = seeded(seed);
  const below = (count) => Math.floor(uniform() * count);
  const [cohort, events] = [[], []];
  for (let id = 1; id <= people; id++) {
    const [start, age, frail] = [below(400), 40 + below(40), uniform() < 0.3];
    const drug = Number(uniform() < (frail ? 0.6 : 0.2));
    const hazard = dailyHazard * ratio ** drug * (frail ? 3 : 1) * Math.exp(0.02 * (age - 60));
    const [onset, end] = [Math.ceil(-Math.log(uniform()) / hazard), 200 + below(1000)];
    const stop = start + Math.min(onset, end);
    cohort.push({ id, start, stop, event: Number(onset <= end), age, sex: 'FM'[below(2)], drug });
    // Recorded every 90 days, so that any longer window holds it.
    if (frail) for (let day = start; day < stop; day += 90) events.push({ id, day, code: 'frail' });
    for (let k = below(8); k > 0; k--) events.push({ id, day: start + below(end), code: `other${below(otherCodes)}` });
  }
  return { cohort, events };
}
