import { match } from '../../pipelines/index.js';
import { CODES, simulatePerson } from '../../src/simulation/cohort.js';
import { duck } from '../support/duckdb.js';
import { seeded } from '../support/random.js';

export const ROLES = { id: 'id', start: 'start', time: 'stop', outcome: 'event', threads: 1 };
export const EVENT_ROLES = { eventTime: 'day', eventCode: 'code' };

/** The cohort of `simulate-cohort` and its events, as rows, with days as numbers. */
export function cohortRows(count) {
  const people = Array.from({ length: count }, (_, k) => ({ id: k + 1, ...simulatePerson(k + 1, 1, 0.7) }));
  return {
    cohort: people.map(({ id, entry, exit, stroke, age, female, smoker }) => ({
      ...{ id, start: entry, stop: exit, event: Number(stroke) },
      ...{ age, sex: female ? 'F' : 'M', smoker: Number(smoker) },
    })),
    events: people.flatMap(({ id, events }) => events.map(({ day, code }) => ({ id, day, code: CODES[code] }))),
  };
}

/** Runs `match`, and adds its tables as plain rows. */
export async function matched(cohort, out, options = {}) {
  const result = await match(cohort, { ...ROLES, out, ...options });
  const rows = await duck(
    `select * replace (id::text as id) from '${out}/members.parquet' join '${out}/sets.parquet' using (rowId, "set", "case") order by rowId`,
  );
  const sets = [];
  for (const row of rows) {
    sets[row.set - 1] ??= { controls: [] };
    if (row.case) sets[row.set - 1].case = row;
    else sets[row.set - 1].controls.push(row);
  }
  return { ...result, rows, sets };
}

/** People with several spells, some touching, whose values change between spells, with ties and recurrent cases. */
export function tangledCohort(people, seed) {
  const { uniform } = seeded(seed);
  const below = (count) => Math.floor(uniform() * count);
  const spells = [];
  for (let id = 0; id < people; id++)
    for (let left = 1 + below(4), start = below(30); left > 0; left--) {
      const stop = start + 1 + below(20);
      const [site, age, cost] = ['abc'[below(3)], below(30), below(3) ? 0 : below(50)];
      spells.push({ id, start, stop, event: Number(uniform() < 0.15), site, arm: below(2), age, cost });
      start = stop + (below(3) ? 0 : 1 + below(5));
    }
  return spells;
}
