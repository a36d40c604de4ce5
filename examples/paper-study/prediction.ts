// Section 5.3: the least error on new sets that each method reaches anywhere on its path.

import { join } from 'node:path';
import { createScoreStream, fit, type Model } from 'clogitnet';
import { asyncBufferFromFile, parquetReadObjects } from 'hyparquet';
import { createStudy, type Design, type Row } from './generate.js';
import { inTemporaryFolder, isFeature, MODELS, sum } from './models.js';

const DESIGN: Design = { sets: 75, size: 2, features: 100 };
const TEST_SETS = 375;

export interface Best {
  error: number;
  lambda: number;
  slopes: Map<string, number>;
}

export interface Prediction {
  name: string;
  runs: Best[];
}

/** A row is called a case where xᵀβ is above its step's threshold. */
function bestStep(model: Model, thresholds: readonly number[], test: readonly Row[]): Best {
  const steps = model.path.map(({ lambda, step }): Best => {
    const slopes = Object.entries(model.coefficients({ lambda })).filter(([name]) => isFeature(name));
    const eta = (row: Row): number => slopes.reduce((total, [name, b]) => total + b * row[name as `x${number}`], 0);
    const wrong = test.filter((row) => Number(eta(row) > thresholds[step]) !== row.case);
    return { error: wrong.length / test.length, lambda, slopes: new Map(slopes) };
  });
  return steps.reduce((best, step) => (step.error < best.error ? step : best));
}

/** A new set has no intercept of its own, so it gets the mean of the training sets'. */
function logisticThresholds(model: Model): number[] {
  return model.path.map(({ lambda }) => {
    const entries = Object.entries(model.coefficients({ lambda })).filter(([name]) => !isFeature(name));
    return -sum(entries.map(([name, value]) => (name === '(Intercept)' ? value : value / DESIGN.sets)));
  });
}

/** Scoring row objects at every λ would be slow, so thresholds.parquet finds the λ, and scoring gives its error. */
async function conditionalRules(train: Row[], test: Row[], out: string): Promise<[string, Best][]> {
  const model = await fit(train, { ...MODELS.Conditional, out });
  const file = await asyncBufferFromFile(join(out, 'thresholds.parquet'));
  const thresholds = await parquetReadObjects({ file, columns: ['mean', 'committee'] });
  const found: [string, Best][] = [];
  for (const rule of ['mean', 'committee'] as const) {
    const best = bestStep(
      model,
      thresholds.map((row) => row[rule]),
      test,
    );
    const stream = createScoreStream({ model, lambda: best.lambda, rule, keep: 'case', probability: false });
    const scores = await stream.end(test).toArray();
    const error = scores.filter((row) => row.predicted !== row.case).length / test.length;
    found.push([`Conditional, ${rule} rule`, { ...best, error }]);
  }
  return found;
}

export async function studyPrediction(runs: number): Promise<Prediction[]> {
  const methods = new Map<string, Best[]>();
  await inTemporaryFolder(async (folder) => {
    for (let run = 0; run < runs; run++) {
      const { draw } = createStudy(DESIGN, run);
      const [train, test] = [draw(DESIGN.sets), draw(TEST_SETS)];
      const found = await conditionalRules(train, test, join(folder, 'result'));
      for (const [name, options] of Object.entries(MODELS).slice(1)) {
        const model = await fit(train, options);
        found.push([name, bestStep(model, logisticThresholds(model), test)]);
      }
      for (const [name, best] of found) methods.set(name, [...(methods.get(name) ?? []), best]);
    }
  });
  return Array.from(methods, ([name, found]) => ({ name, runs: found }));
}

/** The mean absolute difference between two fits' coefficients. */
export function distance({ slopes: first }: Best, { slopes: second }: Best): number {
  const names = [...new Set([...first.keys(), ...second.keys()])];
  return sum(names.map((name) => Math.abs((first.get(name) ?? 0) - (second.get(name) ?? 0)))) / DESIGN.features;
}
