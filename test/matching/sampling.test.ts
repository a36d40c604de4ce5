import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { infer, match } from '../../pipelines/index.js';
import { ControlSampler, Random } from '../../src/matching/control-sampler.js';
import { RangeTree } from '../../src/matching/range-tree.js';
import { duck } from '../support/duckdb.js';
import { seeded, shuffled } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';
import { cohortRows, EVENT_ROLES, matched, ROLES, tangledCohort } from './support.js';

const at = temporaryPaths();

/** The rule as it is written, case by case. */
function plainRiskSets(spells, { washout = 0, exact = [], caliper = {} }) {
  const observedFrom = (spell) => {
    const before = spells.find((other) => other.id === spell.id && other.stop === spell.start);
    return before ? observedFrom(before) : spell.start;
  };
  const linked = spells.map((spell) => ({ ...spell, from: observedFrom(spell) + washout }));
  const isAtRisk = (spell, t) => spell.from < t && spell.start < t && t <= spell.stop;
  const isAlike = (a, b) =>
    exact.every((name) => a[name] === b[name]) &&
    Object.entries(caliper).every(([name, width]) => Math.abs(a[name] - b[name]) <= width);
  return linked
    .filter((spell) => spell.event && isAtRisk(spell, spell.stop))
    .map((spell) => ({
      key: `${spell.id}@${spell.stop}`,
      controls: linked
        .filter((other) => other.id !== spell.id && isAtRisk(other, spell.stop) && isAlike(spell, other))
        .map(describeSpell),
    }));
}

const describeSpell = ({ id, site, age, cost }) => `${id} ${site} ${age} ${cost}`;
const keyOf = (set) => `${set.case.id}@${set.case.index_time}`;

describe('risk sets', () => {
  const spells = tangledCohort(700, 1);
  it.each([
    {},
    { washout: 12 },
    { washout: 5, exact: ['site', 'arm'], caliper: { age: 2 } },
    { caliper: { age: 0, cost: 3 } },
  ])('equal those of the plain rule, with %j', async (options) => {
    const plain = plainRiskSets(spells, options);
    const expected = new Map(
      plain.filter((set) => set.controls.length > 0).map((set) => [set.key, set.controls.sort()]),
    );
    const all = await matched(spells, at('all'), { ...options, controls: 'all' });
    expect(new Map(all.sets.map((set) => [keyOf(set), set.controls.map(describeSpell).sort()]))).toEqual(expected);

    const some = await matched(spells, at('some'), options);
    for (const set of some.sets) {
      const [drawn, possible] = [set.controls.map(describeSpell), expected.get(keyOf(set))];
      expect([drawn.length, new Set(drawn).size]).toEqual(Array(2).fill(Math.min(4, possible.length)));
      expect(possible).toEqual(expect.arrayContaining(drawn));
    }
    const cases = spells.filter(({ event }) => event).length;
    expect(some.attrition).toMatchObject({
      people: 700,
      spells: spells.length,
      cases,
      casesInWashout: cases - plain.length,
      casesWithoutControls: plain.length - expected.size,
      casesWithFewControls: [...expected.values()].filter((controls) => controls.length < 4).length,
      sets: expected.size,
      controls: some.rows.length - expected.size,
    });
  });

  it('keep the boundaries, and never make a case its own control', async () => {
    const rows = [
      ['case', 0, 10, 0],
      ['case', 10, 10, 1],
      ['ends then', 0, 10, 0],
      ['ends before', 0, 9.999, 0],
      ['washout ends then', 5, 20, 0],
      ['washout ends before', 4.999, 20, 0],
      ['never ends', 0, Infinity, 0],
      ['no length', 10, 10, 1],
    ].map(([id, start, stop, event]) => ({ id, start, stop, event, bmi: id === 'case' ? 16.1 : 15.1 }));
    const { sets, attrition } = await matched(rows, at('edges'), { washout: 5, controls: 'all', caliper: { bmi: 1 } });
    expect(sets.map((set) => set.controls.map(({ id }) => id).sort())).toEqual([
      ['ends then', 'never ends', 'washout ends before'],
    ]);
    expect(attrition.casesInWashout).toBe(1);
  });

  it('count a spell with no value to match on towards the washout only', async () => {
    const rows = [
      [1, 0, 8, 0, null, 1],
      [1, 8, 10, 1, 'a', 1],
      [2, 0, 10, 1, null, 1],
      [3, 0, 20, 0, 'a', null],
      [4, 0, 20, 0, 'a', 1],
      [5, 0, null, 0, 'a', 1],
    ].map(([id, start, stop, event, site, age]) => ({ id, start, stop, event, site, age }));
    const options = { washout: 5, exact: 'site', caliper: 'age=1', missing: 'drop' };
    const found = await matched(rows, at('gaps'), options);
    expect(found.rows.map(({ id }) => id).sort()).toEqual(['1', '4']);
    expect(found.attrition).toMatchObject({ people: 4, spellsDropped: 1, spellsUnmatchable: 3, casesUnmatchable: 1 });
    expect(found.warnings).toHaveLength(2);
  });
});

describe('the draws', () => {
  const treeOf = (axes) =>
    new RangeTree(
      axes.length,
      Float64Array.from([...axes[0].keys()].flatMap((k) => [...axes.map((values) => values[k]), k])),
    );

  it.each([
    ['wide', 0.5, 4],
    ['narrow', 0.06, 4],
    ['nearly exhausted', 0.04, 20],
  ])('are even in a %s box, while the tree grows', (_, width, wanted) => {
    const { uniform } = seeded(3);
    const count = 20_000;
    const axes = [0, 1].map(() => Float64Array.from({ length: count }, uniform));
    const box = { low: Float64Array.of(0.3, 0.2), high: Float64Array.of(0.3 + width, 0.2 + width) };
    const inside = [...axes[0].keys()].filter((k) => axes.every((v, d) => v[k] >= box.low[d] && v[k] < box.high[d]));
    const own = inside.pop();
    const tally = new Map(inside.map((point) => [point, 0]));
    const [random, trees, draws] = [new Random(1), 20, 500];
    for (let round = 0; round < trees; round++) {
      const tree = treeOf(axes);
      const sampler = new ControlSampler(tree, random, count);
      for (let k = 0; k < draws; k++)
        for (const point of sampler.draw(box, own, wanted)) tally.set(point, tally.get(point) + 1);
    }
    const share = wanted / inside.length;
    const [mean, variance] = [trees * draws * share, trees * draws * share * (1 - share)];
    const chiSquared = [...tally.values()].reduce((sum, seen) => sum + (seen - mean) ** 2 / variance, 0);
    expect(Math.abs(chiSquared - inside.length) / Math.sqrt(2 * inside.length)).toBeLessThan(3.5);
  });

  it('look at few points, even where nearly all lie just outside the calipers', () => {
    const looksPerCase = (count) => {
      const { uniform } = seeded(4);
      const axes = [0, 1, 2].map(() => Float64Array.from({ length: count }, () => (uniform() < 0.9 ? 0 : uniform())));
      const tree = treeOf(axes);
      const holds = tree.holds.bind(tree);
      let looks = 0;
      tree.holds = (...given) => ++looks && holds(...given);
      const sampler = new ControlSampler(tree, new Random(1), count);
      for (let k = 0; k < count / 100; k++) {
        const low = Float64Array.from(axes, () => 1e-9 + uniform() * 0.01);
        sampler.draw({ low, high: low.map((value) => value + 0.01) }, 0, 4);
      }
      return looks / (count / 100);
    };
    expect(looksPerCase(200_000)).toBeLessThan(2 * looksPerCase(20_000));
  });
});

it.each([
  ['close integers', 'id'],
  ['64-bit integers', '(9007199254740993 + id::bigint * 1000000007)'],
  ['text', `'p' || id`],
])('gives the same bytes for any order of rows, files and threads, with %s as ids', async (_, id) => {
  const events = `select ${id} as id, day, code from (select hash(i) % 320 as id, (hash(i, 1) % 90)::int as day,
    'c' || hash(i, 2) % 50 as code from range(${id === 'id' ? 520_000 : 5000}) t(i))`.replace(
    'hash(i) % 320',
    '(hash(i) % 320)::int',
  );
  const values = shuffled(tangledCohort(300, 2), seeded(1).uniform).map(
    (row) => `(${Object.values(row).map((v) => `'${v}'`)})`,
  );
  await duck(`create table c as select ${id} as id, start::int as start, stop::int as stop, event::int as event, site, age::int as age
      from (select * replace (id::int as id) from (values ${values}) t(id, start, stop, event, site, arm, age, cost));
    copy c to '${at('c.parquet')}';
    copy (from c where age < 9 order by stop desc) to '${at('c1.csv')}'; copy (from c where age >= 9 order by age) to '${at('c2.csv')}';
    copy (${events}) to '${at('e1.parquet')}' (row_group_size 20000);
    copy (from (${events}) order by code desc) to '${at('e2.parquet')}' (row_group_size 2048)`);
  const options = { ...ROLES, ...EVENT_ROLES, exact: 'site', caliper: 'age=4', window: 'a=0:1,b=1:3' };
  await match(at('c.parquet'), { ...options, events: at('e1.parquet'), out: at('one'), memory: '256MB' });
  await match([at('c2.csv'), at('c1.csv')], { ...options, events: at('e2.parquet'), out: at('two'), threads: 2 });
  await match(at('c.parquet'), { ...options, events: at('e2.parquet'), out: at('other'), seed: 2 });
  const manifest = (name) => JSON.parse(readFileSync(at(name, 'model.json'), 'utf8'));
  expect(Object.keys(manifest('one').files)).toHaveLength(4);
  expect(manifest('two')).toEqual(manifest('one'));
  expect(manifest('other').files['members.parquet']).not.toBe(manifest('one').files['members.parquet']);
});

describe('against Cox', () => {
  const cox = (cohort, options) =>
    infer(cohort, { family: 'cox', start: 'start', time: 'stop', outcome: 'event', threads: 1, ...options });
  const clogit = (out, options) =>
    infer(`${out}/sets.parquet`, { set: 'set', outcome: 'case', threads: 1, ...options });

  it.each([undefined, 'site'])(
    'all controls give its estimates, with ties and late entry, in strata of %s',
    async (site) => {
      const cohort = tangledCohort(250, 5);
      const features = ['arm', 'age', 'cost'];
      await match(cohort, { ...ROLES, controls: 'all', exact: site, out: at('cox') });
      const [ours, theirs] = [await clogit(at('cox'), { features }), await cox(cohort, { features, set: site })];
      expect(ours.estimates).toHaveLength(3);
      for (const [k, estimate] of ours.estimates.entries())
        for (const name of ['coefficient', 'se'])
          expect(Math.abs(estimate[name] - theirs.estimates[k][name])).toBeLessThan(1e-8);
    },
  );

  it('four controls centre on its estimate, over many seeds', async () => {
    const { cohort } = cohortRows(3000);
    const [target] = (await cox(cohort, { features: 'smoker' })).estimates;
    const estimates = [];
    for (let seed = 1; seed <= 30; seed++) {
      await match(cohort, { ...ROLES, seed, features: 'smoker', out: at('seeds') });
      estimates.push((await clogit(at('seeds'), { features: 'smoker' })).estimates[0].coefficient);
    }
    const mean = estimates.reduce((a, b) => a + b) / estimates.length;
    const deviation = Math.sqrt(
      estimates.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (estimates.length - 1),
    );
    expect(Math.abs(mean - target.coefficient)).toBeLessThan((3 * deviation) / Math.sqrt(estimates.length));
    // Sampling m controls adds about 1/m of Cox's variance.
    expect(deviation / target.se).toBeGreaterThan(0.3);
    expect(deviation / target.se).toBeLessThan(0.9);
  });
});
