import { existsSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { quoted, withDuck } from './duck.js';
import { type Bench, runWithPeak } from './measure.js';
import { atMost, printRow, ratios, spread, startTable } from './table.js';

const EVENTS_PER_PERSON = 20;
const ROLES = ['--id', 'person', '--start', 'entry', '--time', 'exit', '--outcome', 'outcome', '--threads', 2];
const MATCHING = ['--exact', 'sex', '--caliper', 'age=2'];
const NARROW = ['--caliper', 'age=0,score=0.001,cost=5'];

/** Uniform on [0, 1), from the row `i`. */
const uniform = (stream: number): string => `(hash(hash(i) // 4 + ${stream}) / 2 ** 64)`;

/** Entries over five years, and one to seven years of follow-up. Every hundredth person is a case. Most costs are 0. */
const cohortQuery = (people: number): string => `
  select i + 1 as person, date '2010-01-01' + (1826 * ${uniform(1)})::int as entry,
    entry + 366 + (2190 * ${uniform(2)})::int as exit, i % 100 = 0 as outcome, if(${uniform(3)} < 0.5, 'F', 'M') as sex,
    (20 + 70 * ${uniform(4)})::int as age, ${uniform(5)} as score, greatest(0, 1000 * ln(5 * ${uniform(6)})) as cost
  from range(${people}) t(i) order by hash(i)`;

/** In no order, over twelve years, with 10,000 text codes whose frequencies fall as 1/rank. */
const eventsQuery = (people: number): string => `
  select 1 + floor(${people} * ${uniform(7)})::bigint as person, date '2010-01-01' + (4383 * ${uniform(8)})::int as day,
    'C' || floor(10000 ** ${uniform(9)})::int as code
  from range(${EVENTS_PER_PERSON * people}) t(i)`;

async function written(path: string, query: string): Promise<string> {
  if (existsSync(path)) return path;
  await withDuck((connection) => connection.run(`copy (${query}) to ${quoted(`${path}.part`)} (format parquet)`));
  renameSync(`${path}.part`, path);
  return path;
}

/** The seconds of DuckDB's join of the events to our sets. Entries that differ from ours fail the benchmark. */
function timeJoin(out: string, events: string, theirs: string): Promise<number> {
  return withDuck(async (connection) => {
    const start = performance.now();
    await connection.run(`copy (
      select distinct rowId, code as covariateId, 1 as covariateValue
      from ${quoted(join(out, 'members.parquet'))} join ${quoted(events)}
        on id = person and day >= index_time - 365 and day < index_time) to ${quoted(theirs)}`);
    const seconds = (performance.now() - start) / 1000;
    const [a, b] = [join(out, 'covariates.parquet'), theirs].map((file) => `from ${quoted(file)}`);
    const differing = await connection.runAndReadAll(`(${a} except all ${b}) union all (${b} except all ${a}) limit 1`);
    if (differing.currentRowCount > 0) throw new Error("The covariates differ from DuckDB's.");
    return seconds;
  });
}

export async function benchMatch({ folder, quick, rounds }: Bench): Promise<void> {
  startTable('`match` with 4 controls, on two threads under 1GB', [
    'People',
    'Sets',
    'Events',
    'Whole command (s)',
    'Peak (MB)',
    "DuckDB's join alone (s)",
    'Ratio',
    'Target',
    'Three narrow calipers, no events (s)',
  ]);
  const out = join(folder, 'matched');
  for (const people of quick ? [500_000] : [500_000, 5_000_000]) {
    const cohort = await written(join(folder, `cohort-${people}.parquet`), cohortQuery(people));
    const events = await written(join(folder, `events-${people}.parquet`), eventsQuery(people));
    const command = ['match', cohort, ...ROLES, '--out', out];
    const lookBack = ['--events', events, '--event-time', 'day', '--event-code', 'code'];
    const [ours, peaks, duckDb, narrow]: number[][] = [[], [], [], []];
    for (let round = 0; round < rounds; round++) {
      narrow.push(runWithPeak([...command, ...NARROW]).wall);
      const { wall, peakBytes } = runWithPeak([...command, ...MATCHING, ...lookBack]);
      ours.push(wall);
      peaks.push(peakBytes / 1e6);
      duckDb.push(await timeJoin(out, events, join(folder, 'joined.parquet')));
    }
    const found = JSON.parse(readFileSync(join(out, 'model.json'), 'utf8'));
    const counts: number[] = [found.attrition.people, found.attrition.sets, found.events.read];
    const ratio = ratios(ours, duckDb);
    printRow([
      ...counts.map((count) => count.toLocaleString('en')),
      ...[ours, peaks, duckDb, ratio].map(spread),
      people === 5_000_000 ? `${atMost(ratio, 3)}; ${atMost(peaks, 1000)}` : '',
      spread(narrow),
    ]);
  }
}
