import { SetSoftmax } from '../../../src/prediction/set-softmax.js';
import { checkpoint } from '../../../src/system/checkpoint.js';
import { plural } from '../../../src/system/plural.js';
import type { ScratchFolder } from '../../../src/system/scratch-folder.js';
import type { Column, DenseColumn } from '../../../src/table/column.js';
import { copyColumn } from '../../../src/table/copy-column.js';
import { readKey } from '../../../src/table/read-key.js';
import { RecordSpill } from '../../../src/workspace/record-spill.js';
import { HeldBatches } from './held-batches.js';
import { predict, type ScoreJob } from './score-job.js';

export async function scoreRows(job: ScoreJob): Promise<void> {
  for await (const [batch, eta] of predict(job)) {
    const kept: Column[] = [];
    for await (const column of job.kept.read(batch)) kept.push(copyColumn(column));
    const curves = (await job.curves?.compute(batch, eta[0], job.options.readingVersion)) ?? [];
    await (await job.sink()).write([...kept, ...job.scores.compute(eta), ...curves]);
  }
}

/** A set's last row may be the input's last, so nothing can be written until all has been read. */
export async function scoreSets(job: ScoreJob, scratch: ScratchFolder): Promise<void> {
  const { wanted, options } = job;
  const spill = new RecordSpill(scratch, job.spareBytes / 3, options.signal);
  try {
    const softmax = new SetSoftmax(spill);
    const held = new HeldBatches(spill, 1 + wanted.keep.length);
    for await (const [batch, [eta]] of predict(job)) {
      const keys: Column[] = [];
      for (const name of wanted.set) keys.push(copyColumn(await readKey(batch, name, options.readingVersion)));
      softmax.add(keys, eta);
      held.add({ type: 'dense', values: eta });
      for await (const column of job.kept.read(batch)) held.add(column);
      // A bad --out should not wait for the whole input.
      await job.sink();
    }
    const fillProbabilities = await softmax.finish();
    let done = 0;
    for (const [first, ...kept] of held) {
      const eta = (first as DenseColumn).values as Float64Array;
      const probabilities = new Float64Array(eta.length);
      fillProbabilities(probabilities);
      await (await job.sink()).write([...kept, ...job.scores.compute([eta], probabilities)]);
      done += eta.length;
      options.onProgress?.({ stage: 'write', done, total: job.rows });
      await checkpoint(options.signal);
    }
    const { rowsWithoutKey } = softmax;
    if (rowsWithoutKey > 0) job.warnings.push(`${plural(rowsWithoutKey, 'row')} with no set key got no probability.`);
  } finally {
    spill.close();
    scratch.remove();
  }
}
