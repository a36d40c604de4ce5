// Batch scoring with both rules:  npx tsx examples/batch-scoring.ts [TRAINING] [NEW_ROWS] [FOLDER]
import { join } from 'node:path';
import { crossValidate, score } from 'clogitnet';
import { denseValues, openSource } from 'clogitnet/connectors';
import { demoFolder, demoStudy } from './demo-data.js';

const [training = await demoStudy('training.parquet'), rows = await demoStudy('new.parquet', 2), folder = demoFolder] =
  process.argv.slice(2);

/** The shares of controls and of cases that were called a case. */
async function sharesCalled(scores: string): Promise<number[]> {
  const [called, all] = [new Float64Array(2), new Float64Array(2)];
  const source = await openSource(scores);
  for await (const batch of source.batches(['case', 'predicted'])) {
    // A column lasts only until the next is read.
    const outcomes = denseValues(await batch.numbers('case')).slice();
    for (const [row, predicted] of denseValues(await batch.numbers('predicted')).entries()) {
      if (Number.isNaN(predicted)) continue;
      called[outcomes[row]] += predicted;
      all[outcomes[row]]++;
    }
  }
  await source.close();
  return [called[0] / all[0], called[1] / all[1]];
}

const model = await crossValidate(training, { set: 'set', outcome: 'case' });
for (const rule of ['mean', 'committee'] as const) {
  const out = join(folder, `scores-${rule}.parquet`);
  await score(rows, { model, lambda: 'min', rule, keep: ['set', 'case'], out });
  const [controls, cases] = (await sharesCalled(out)).map((share) => (100 * share).toFixed(1));
  console.log(`The ${rule} rule calls ${cases}% of cases and ${controls}% of controls a case. See ${out}.`);
}
