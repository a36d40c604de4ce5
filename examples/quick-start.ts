// Simulates a matched study, chooses its features by cross-validation, and scores new sets.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crossValidate, score, simulate } from 'clogitnet';
import { denseValues, openParquet } from 'clogitnet/connectors';

const folder = mkdtempSync(join(tmpdir(), 'quick-start-'));
const [study, newSets, scores] = ['study', 'new-sets', 'scores'].map((name) => join(folder, `${name}.parquet`));
try {
  const design = { size: 5, cases: 1, features: 100, effects: 6, effectSize: 0.5 };
  const truth = await simulate({ ...design, sets: 1000, out: study });
  const model = await crossValidate(study, { set: 'set', outcome: 'case' });

  const chosen = Object.entries(model.coefficients({ lambda: '1se' }));
  console.log(
    `${model.setsUsed} sets of 1:4. Cross-validation chose ${chosen.length} of ${model.features.length} features:\n`,
  );
  console.log('feature    odds ratio  true odds ratio');
  for (const [name, coefficient] of chosen) {
    const [found, real] = [coefficient, truth.coefficients[name] ?? 0].map((value) => Math.exp(value).toFixed(2));
    console.log(`${name.padEnd(9)}  ${found.padStart(10)}  ${real.padStart(15)}`);
  }
  console.log('\nThe penalty shrinks odds ratios towards 1. `infer` gives unpenalised ones, with intervals.');

  await simulate({ ...design, sets: 200, seed: 2, out: newSets });
  const { rows } = await score(newSets, { model, keep: 'case', out: scores });
  const scored = await openParquet(scores);
  let chance = 0;
  for await (const batch of scored.batches(['case', 'probability'])) {
    const isCase = denseValues(await batch.numbers('case')).slice();
    for (const [row, probability] of denseValues(await batch.numbers('probability')).entries())
      chance += isCase[row] * probability;
  }
  await scored.close();
  console.log(
    `Scored ${rows} new rows. A set's true case got a probability of ${(chance / 200).toFixed(2)} on average, against 0.20 by chance.`,
  );
} finally {
  rmSync(folder, { recursive: true, force: true });
}
