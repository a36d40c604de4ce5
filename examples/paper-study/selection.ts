// Section 5.2: how well each model's path picks out the true predictors.
import { fit, type Model } from 'clogitnet';
import { createStudy, type Design } from './generate.js';
import { average, isFeature, MODELS } from './models.js';

/** Figure 4 varies the features, and Figure 5 the size of a set, with about 150 rows. */
export const DESIGNS: Design[] = [
  ...[80, 100, 200, 300].map((features) => ({ sets: 75, size: 2, features })),
  ...[4, 10, 20].map((size) => ({ sets: Math.round(150 / size), size, features: 100 })),
];

export const MOST_FALSE = 5;

export interface Selection {
  design: Design;
  models: {
    name: string;
    /** The mean specificity of all the steps of all the runs that have each sensitivity. */
    curve: { sensitivity: number; specificity: number }[];
    /** For each run, the best sensitivity with at most MOST_FALSE false predictors. */
    found: number[];
  }[];
  unconverged: number;
}

function countSelected(model: Model, truth: Set<string>): { right: number; wrong: number }[] {
  return model.path.map(({ lambda }) => {
    const chosen = Object.keys(model.coefficients({ lambda })).filter(isFeature);
    const right = chosen.filter((name) => truth.has(name)).length;
    return { right, wrong: chosen.length - right };
  });
}

export async function studySelection(design: Design, runs: number): Promise<Selection> {
  const tallies = Object.entries(MODELS).map(([name, options]) => {
    return { name, options, found: [] as number[], specificities: new Map<number, number[]>() };
  });
  let unconverged = 0;
  for (let run = 0; run < runs; run++) {
    const { truth, draw } = createStudy(design, run);
    const rows = draw(design.sets);
    for (const { options, found, specificities } of tallies) {
      const model = await fit(rows, options);
      unconverged += model.path.filter((step) => !step.converged).length;
      const steps = countSelected(model, truth);
      for (const { right, wrong } of steps) {
        const list = specificities.get(right / truth.size) ?? [];
        list.push(1 - wrong / (design.features - truth.size));
        specificities.set(right / truth.size, list);
      }
      found.push(Math.max(...steps.map(({ right, wrong }) => (wrong <= MOST_FALSE ? right / truth.size : 0))));
    }
  }
  const models = tallies.map(({ name, found, specificities }) => {
    const curve = [...specificities].map(([sensitivity, list]) => ({ sensitivity, specificity: average(list).mean }));
    return { name, found, curve: curve.sort((a, b) => a.sensitivity - b.sensitivity) };
  });
  return { design, models, unconverged };
}
