// The process in which `fuzz` reads its inputs, so that a hang or a crash can be seen from outside.
import { openSource } from 'clogitnet/connectors';

/** A few bytes can rightly declare billions of equal rows. */
const MOST_ROWS = 300_000;

/** Every column in every way. A refusal of one does not spare the others. */
async function readAll(path, options) {
  const source = await openSource(path, options);
  let [rows, refusal] = [0, undefined];
  try {
    const names = source.fields.filter(({ kind }) => kind !== 'other').map(({ name }) => name);
    for await (const batch of source.batches(names)) {
      for (const name of names) {
        for (const how of ['text', 'exact', 'numbers']) {
          const column = await batch[how](name).catch((error) => {
            if (error.name !== 'InputError') throw error;
            if (how !== 'numbers') refusal = error;
          });
          const length = column && (column.length ?? (column.codes ?? column.values).length);
          if (column && length !== batch.rows) throw new Error(`${name} has ${length} of ${batch.rows} rows.`);
        }
      }
      rows += batch.rows;
      if (rows > MOST_ROWS) break;
    }
  } finally {
    await source.close();
  }
  if (refusal) throw refusal;
}

process.on('message', async ({ path, options }) => {
  const outcome = await readAll(path, options).then(
    () => 'read',
    (error) => (error.name === 'InputError' ? 'refused' : String(error.stack)),
  );
  process.send({ outcome, peakBytes: 1024 * process.resourceUsage().maxRSS });
});
