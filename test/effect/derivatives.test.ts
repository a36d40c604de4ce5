import { it } from 'vitest';
import { checkEffectOptions } from '../../pipelines/jobs/effect/options.js';
import { planDesign } from '../../pipelines/jobs/effect/plan-design.js';
import { withData } from '../../pipelines/runtime/study/load-data.js';
import { openStudy } from '../../pipelines/runtime/study/open-study.js';
import { AdjustedLikelihood } from '../../src/effect/adjusted-likelihood.js';
import { runCoroutine } from '../../src/solver/coroutines.js';
import { columnsOf } from '../../src/store/variables.js';
import { expectClose } from '../support/close.js';
import { seeded } from '../support/random.js';
import { confoundedRows, FAMILIES, setsOf } from './study.js';

const ROWS = confoundedRows({ sets: 60, size: 5, cases: 2, flags: 6 });

async function withDesign(options, use, rows = ROWS) {
  const settings = await checkEffectOptions({ features: 'drug,age,x*', exposure: 'drug', threads: 1, ...options });
  await withData(rows, settings, async (loaded) => {
    const { study, close } = await openStudy(loaded, {
      ...settings,
      intercept: true,
      standardize: true,
      tolerance: 1e-8,
    });
    await use(study, await planDesign(study, loaded.manifest, settings, []));
    close();
  });
}

it.each(Object.keys(FAMILIES))('a %s model with confounder scores has the derivatives of its loss', (name) =>
  withDesign({ ...FAMILIES[name], weights: 'weight', offset: 'shift' }, async (study, { design, exposures }) => {
    const { normal } = seeded(2);
    const { nullModel, forced } = design;
    const score = () =>
      new Float64Array(study.variables.count).map((_, k) => (forced.includes(k) ? 0 : 0.1 * normal()));
    const ridges = Float64Array.from([...forced, 0, 0], () => 0.5);
    const model = {
      target: exposures[0].variable,
      variables: forced,
      scores: [score(), score()],
      ridges,
      start: nullModel.positionOn(forced),
    };
    const likelihood = new AdjustedLikelihood(nullModel, model);
    const beta = likelihood.origin.map((value) => value + 0.3 * normal());
    const at = (k, step) => runCoroutine(study, likelihood.evaluate(beta.with(k, beta[k] + step)));
    const information = (await runCoroutine(study, likelihood.information(beta))).slice();
    const { score: scores } = await at(0, 0);
    for (const k of beta.keys()) {
      const [up, down] = [await at(k, 1e-4), await at(k, -1e-4)];
      expectClose(scores[k], (down.loss - up.loss) / 2e-4, 1e-5);
      for (const j of beta.keys())
        expectClose(information[k * beta.length + j], (down.score[j] - up.score[j]) / 2e-4, 1e-5);
    }
  }),
);

it('sums the squares of the scores of sets, for dense and sparse columns', () => {
  const rows = confoundedRows({ sets: 300, flags: 3 }).map((row, k) => ({
    ...row,
    x2: k % 41 ? 0 : row.shift,
    x3: Number(k % 37 < 2),
  }));
  return withDesign(
    { ...FAMILIES.clogit, features: 'drug,shift,x*', weights: 'weight' },
    async (study, { design }) => {
      const model = { ...columnsOf(study.variables, design.forced), points: 1, coefficients: new Float64Array(1) };
      const sums = await study.executor.run('scoreSquares', {
        model,
        targets: columnsOf(study.variables, design.usable),
      });
      const sets = setsOf(rows);
      for (const [k, name] of study.variables.names.entries()) {
        const scoreOf = (members) => members.reduce((sum, row) => sum + row[name] * (row.case - 1 / 4), 0);
        expectClose(
          sums[1 + 2 * k],
          sets.reduce((sum, members) => sum + members[0].weight * scoreOf(members) ** 2, 0),
          1e-12,
          name,
        );
      }
    },
    rows,
  );
});
