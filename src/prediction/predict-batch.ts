import type { Batch } from '../table/source.js';
import type { LinearPredictor } from './linear-predictor.js';

/** A batch's η, valid until the next call. `columns` has the batch's own name for each of the predictor's terms. */
export async function predictBatch(
  predictor: LinearPredictor,
  columns: readonly string[],
  batch: Batch,
): Promise<Float64Array[]> {
  predictor.begin(batch.rows, (row) => batch.locate(row));
  for (const [k, term] of predictor.terms.entries()) {
    if (term.kind === 'text') predictor.addText(term, await batch.text(columns[k]));
    else predictor.addNumbers(term, await batch.numbers(columns[k]));
  }
  return predictor.end();
}
