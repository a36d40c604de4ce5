// A fit inside a Node ETL script:  npx tsx examples/etl-fit.ts [EXTRACT.jsonl]
// Rows go from extract to transform to the fit as a stream, so they are never all in memory.
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { crossValidate, InputError } from 'clogitnet';
import { demoStudy } from './demo-data.js';

type Row = Record<string, number>;

/** Stands for a database cursor or a paged API. */
async function* extract(path: string): AsyncIterable<Row> {
  for await (const line of createInterface({ input: createReadStream(path) })) if (line) yield JSON.parse(line);
}

async function* transform(rows: AsyncIterable<Row>): AsyncIterable<object> {
  for await (const { x1, x2, x3, ...rest } of rows)
    yield { ...rest, burden: x1 + x2, activity: x3 > 0 ? 'regular' : 'none' };
}

const [path = await demoStudy('extract.jsonl')] = process.argv.slice(2);
try {
  const model = await crossValidate(transform(extract(path)), { set: 'set', outcome: 'case', unpenalized: 'burden' });
  for (const warning of model.warnings) console.warn(warning);
  // Load: one record for each chosen feature.
  for (const [feature, coefficient] of Object.entries(model.coefficients()))
    console.log(JSON.stringify({ feature, oddsRatio: Math.exp(coefficient), sets: model.setsUsed }));
} catch (error) {
  // A fault in the data needs a person. Any other error may be worth a retry.
  if (!(error instanceof InputError)) throw error;
  console.error(error.message);
  process.exitCode = 2;
}
