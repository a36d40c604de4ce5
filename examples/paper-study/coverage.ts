// How often infer's 95% intervals hold the true coefficient, in studies drawn from the conditional model itself.
import { join } from 'node:path';
import { fit, infer, type SimulateOptions, simulate } from 'clogitnet';
import { inTemporaryFolder } from './models.js';

const ROLES = { set: 'set', outcome: 'case', threads: 1 };

type Design = Omit<SimulateOptions, 'out'>;
type Method = (file: string) => ReturnType<typeof infer>;

const wald: Method = (file) => infer(file, { ...ROLES, interval: 'wald' });
const profile: Method = (file) => infer(file, { ...ROLES, interval: 'profile' });
const firth: Method = (file) => infer(file, { ...ROLES, interval: 'profile', firth: true });

/** Wald intervals for whatever the lasso keeps halfway down from λmax. */
const selected: Method = async (file) => {
  const model = await fit(file, { ...ROLES, nlambda: 2, lambdaMinRatio: 0.5 });
  return infer(file, { ...ROLES, model, lambda: model.path[1].lambda, interval: 'wald' });
};

const few = { features: 4, effects: 2 };

const SCENARIOS: [string, Design, Record<string, Method>][] = [
  ['200 sets of 1:4', { ...few, sets: 200, size: 5 }, { Wald: wald, profile }],
  ['50 sets of 5:5, correlated', { ...few, sets: 50, size: 10, cases: 5, correlation: 0.6 }, { Wald: wald }],
  ['40 pairs, 0/1 exposures', { ...few, sets: 40, size: 2, density: 0.2, effectSize: 1 }, { profile, Firth: firth }],
  [
    '100 sets of 1:4, 30 columns',
    { sets: 100, features: 30, effects: 3, effectSize: 0.2 },
    { 'after the lasso': selected },
  ],
];

export interface Coverage {
  scenario: string;
  method: string;
  /** For each run. Its intervals share their data, so the runs are what is independent. */
  runs: { intervals: number; covering: number; unbounded: number }[];
}

export function studyCoverage(runs: number): Promise<Coverage[]> {
  return inTemporaryFolder(async (folder) => {
    const out = join(folder, 'study.parquet');
    const found: Coverage[] = [];
    for (const [scenario, design, methods] of SCENARIOS) {
      const tallies = Object.keys(methods).map((method): Coverage => ({ scenario, method, runs: [] }));
      for (let seed = 1; seed <= runs; seed++) {
        const { coefficients } = await simulate({ ...design, seed, out });
        for (const tally of tallies) {
          const { estimates } = await methods[tally.method](out);
          const covering = estimates.filter(({ feature, lower, upper }) => {
            const truth = coefficients[feature] ?? 0;
            return lower <= truth && truth <= upper;
          });
          const unbounded = estimates.filter(({ lower, upper }) => upper - lower === Infinity);
          tally.runs.push({ intervals: estimates.length, covering: covering.length, unbounded: unbounded.length });
        }
      }
      found.push(...tallies);
    }
    return found;
  });
}
