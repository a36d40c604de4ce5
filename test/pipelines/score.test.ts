import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { createScoreStream, InputError, score } from '../../pipelines/index.js';
import { ResultFolder } from '../../pipelines/runtime/result/result-folder.js';
import { createModel } from '../../src/prediction/model.js';
import { duck } from '../support/duckdb.js';
import { coefficientsOf, fittedPath, stepOf, thresholdsOf } from '../support/fitted-path.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const model = createModel(fittedPath());
let files = 0;

function csv(text) {
  const file = path(`${files++}.csv`);
  writeFileSync(file, text.replaceAll('|', '\n'));
  return file;
}

async function scored(data, options) {
  const out = path(`${files++}.parquet`);
  const summary = await score(data, { model, out, ...options });
  return { ...summary, table: await duck(`from '${out}'`) };
}

const column = (table, name) => table.map((row) => row[name]);
const near = (values) => values.map((value) => (value === null ? null : expect.closeTo(value, 13)));
const familyModel = (family, intercept = 0.5, rest = {}) =>
  createModel(
    fittedPath({ family, steps: [stepOf(1, {}, { coefficients: coefficientsOf({ 0: 0.1 }, [intercept]) })], ...rest }),
  );

describe('score', () => {
  beforeAll(() =>
    duck(`select setseed(0.1);
      create table t as select i as id, 9007199254740993 + hash(i)::hugeint % 40000 as k, 20 + random() * 30 as age,
        ['never', 'now', 'past'][1 + i % 3] as smoke from range(150000) r(i);
      copy (select id, k::bigint as "set", age, smoke from t where id < 140000) to '${path('a.parquet')}';
      copy (select smoke, age, k::bigint as "set", id from t where id >= 140000) to '${path('b.parquet')}'`),
  );

  it.each(['1GB', '256MB'])('agrees with DuckDB on sets scattered over files, under %s', async (memory) => {
    const [inputs, out] = [[path('a.parquet'), path('b.parquet')], path('large.parquet')];
    const summary = await score(inputs, { model, lambda: 2, rule: 'committee', keep: 'id,s*', out, memory });
    expect(summary).toMatchObject({ rows: 150_000, rowsUnscored: 0, warnings: [] });
    expect(summary.columns.join()).toBe('id,set,smoke,eta,predicted,votes,probability');
    const [check] = await duck(`
      with truth as (
        select *, age * 0.3::double + case smoke when 'now' then 1 / 3 when 'past' then -0.7::double else 0 end as eta
        from read_parquet(['${inputs.join("','")}'], union_by_name = true)),
      shares as (select *, exp(eta) / sum(exp(eta)) over (partition by "set") as p from truth)
      select count(*)::int as same from shares t join read_parquet('${out}', file_row_number = true) s on t.id = s.file_row_number
      where s.id = t.id and s.set = t.set and s.smoke = t.smoke and s.eta = t.eta and s.predicted = (t.eta > 9)::int
        and s.votes = ((t.eta > 5)::int + (t.eta > 9)::int + (t.eta > 16)::int) / 3 and abs(s.probability - p) < 1e-13`);
    expect(check.same).toBe(150_000);
  });

  it('needs only the columns in the fit, and does not call a tie a case', async () => {
    const data = csv('AGE|10|30|40|41|90');
    const byMean = await scored(data, { lambda: 4 });
    expect(byMean.columns).toEqual(['eta', 'predicted']);
    expect(column(byMean.table, 'predicted')).toEqual([0, 0, 0, 1, 1]);
    const byVote = (await scored(data, { lambda: 4, rule: 'committee' })).table;
    expect(column(byVote, 'predicted')).toEqual([0, 0, 1, 1, 1]);
    expect(column(byVote, 'votes')).toEqual([0, 1 / 3, 2 / 3, 2 / 3, 1]);
    expect(column((await scored(csv('other|1|2'), { lambda: 8 })).table, 'eta')).toEqual([0, 0]);
  });

  it('gives nulls, with warnings, for gaps and unseen levels', async () => {
    const data = csv('set,age,smoke|007,1, NOW |007,NA,now|7,1,pipe|007,1,never|7,2,past|,1,now');
    const { table, warnings, rowsUnscored } = await scored(data, { lambda: 2, keep: 'set' });
    expect(column(table, 'set')).toEqual(['007', '007', '7', '007', '7', null]);
    expect(column(table, 'eta')).toEqual([0.3 + 1 / 3, null, null, 0.3, 0.6 - 0.7, 0.3 + 1 / 3]);
    expect(column(table, 'predicted')).toEqual([0, null, null, 0, 0, 0]);
    const share = 1 / (1 + Math.exp(-1 / 3));
    expect(column(table, 'probability')).toEqual(near([share, null, null, 1 - share, 1, null]));
    expect(rowsUnscored).toBe(2);
    expect(warnings.join('\n')).toMatch(
      /1 row with a missing.*\n1 row with a level.*"pipe".*line 4.*\n1 row with no set key/,
    );
  });

  it('keeps numbers as numbers and codes as text', async () => {
    const data = csv('set;age;id;visit|1,1;1,50;00123;1|1,10;2,25;123;2');
    const { table } = await scored(data, { lambda: 4, keep: '*', probability: false });
    expect(table).toMatchObject([
      { set: '1.1', age: 1.5, id: '00123', visit: 1n },
      { set: '1.10', age: 2.25, id: '123', visit: 2n },
    ]);
    await expect(scored(csv(`id${'|7'.repeat(140_000)}|007`), { lambda: 8, keep: 'id' })).rejects.toThrow(
      '--categorical id',
    );
  });

  it('matches levels that look like numbers as they are written', async () => {
    const coding = [{ kind: 'text', column: 'dose', levels: ['01', '1,5', '2'] }];
    const doses = createModel(fittedPath({ family: { name: 'gaussian' }, coding, steps: [stepOf(1, { 0: 3, 1: 4 })] }));
    const { table } = await scored(csv('id;dose|1;01|2;1,5|3;2|4;1'), { model: doses });
    expect(column(table, 'eta')).toEqual([0, 3, 4, null]);
    await expect(scored(csv('id|1'), { model: doses })).rejects.toThrow('"dose", which the model names');
  });

  it('takes row objects, and writes text that DuckDB reads', async () => {
    const out = path('objects.csv');
    const rows = [40, 50].map((age) => ({ set: 'a', age }));
    await score(rows, { model, lambda: 4, out, keep: 'set' });
    expect(await duck(`from '${out}'`)).toEqual([
      { set: 'a', eta: 4n, predicted: 0n, probability: expect.closeTo(1 / (1 + Math.E), 14) },
      { set: 'a', eta: 5n, predicted: 1n, probability: expect.closeTo(1 / (1 + 1 / Math.E), 14) },
    ]);
  });

  it('adds the features in order, then the offset, then the intercept', async () => {
    const steps = [stepOf(1, {}, { coefficients: coefficientsOf({ 0: 1, 3: 1 }, [0.25]) })];
    const roles = { set: [], outcome: 'y', offset: 'base' };
    const ordered = createModel(fittedPath({ family: { name: 'gaussian' }, roles, steps }));
    const { table } = await scored(csv('base,dose,age|1,-1e16,1e16|-1e16,1,1e16'), { model: ordered });
    expect(column(table, 'eta')).toEqual([1.25, 0.25]);
  });

  it.each([
    [{ name: 'binomial' }, {}, { predicted: 1, probability: 1 / (1 + Math.exp(-1.5)) }],
    [{ name: 'probit' }, { scale: 'response' }, { predicted: 0.9331927987311419, probability: 0.9331927987311419 }],
    [{ name: 'poisson' }, {}, { predicted: Math.exp(1.5) }],
    [{ name: 'gamma' }, {}, { predicted: 1 / 1.5 }],
    [{ name: 'cox' }, {}, { predicted: Math.exp(1.5) }],
    [{ name: 'poisson' }, { scale: 'link' }, { predicted: 1.5 }],
  ])('scores %j with %j', async (family, options, expected) => {
    const { table, columns } = await scored(csv('set,age|1,10'), { model: familyModel(family), ...options });
    expect(columns).toEqual(['eta', ...Object.keys(expected)]);
    expect(Object.values(table[0])).toEqual(near([1.5, ...Object.values(expected)]));
  });

  it('scores each class of a multinomial', async () => {
    const steps = [stepOf(1, {}, { coefficients: coefficientsOf({ 1: 1, 4: 5 }, [1, 0]) })];
    const classes = createModel(fittedPath({ family: { name: 'multinomial' }, classes: ['a', 'b'], steps }));
    const { table, columns } = await scored(csv('age,smoke|2,never|2,past|,now'), { model: classes });
    expect(columns).toEqual(['eta_a', 'eta_b', 'predicted', 'probability_a', 'probability_b']);
    expect(column(table, 'predicted')).toEqual(['b', 'a', null]);
    expect(column(table, 'probability_b')).toEqual(near([1 / (1 + Math.exp(-1)), 1 / (1 + Math.exp(4)), null]));
  });

  it('warns of a step that did not converge', async () => {
    const steps = [stepOf(1, {}, { converged: false, thresholds: [thresholdsOf(0, 0, [0])] })];
    const { warnings } = await scored(csv('a|1'), { model: createModel(fittedPath({ steps })) });
    expect(warnings).toEqual([expect.stringContaining('had not converged')]);
  });

  it("runs a stored model's own family only when told to", async () => {
    const module = path('family.mjs');
    writeFileSync(
      module,
      `export default { link: Math.log, inverseLink: Math.exp, inverseLinkDerivative: Math.exp,
      variance: () => 1, deviance: (y, mu) => (y - mu) ** 2 };`,
    );
    const steps = [stepOf(1, { 0: 1 })];
    await (await ResultFolder.prepare(path('custom'))).commit(fittedPath({ family: { name: 'own', module }, steps }));
    await expect(scored(csv('age|1'), { model: path('custom') })).rejects.toThrow('--trust-family');
    const { table } = await scored(csv('age|1'), { model: path('custom'), trustFamily: true });
    expect(table).toEqual([{ eta: 1, predicted: Math.exp(1) }]);
  });

  it.each([
    ['aeg|1', {}, 'no column "age", which the model names. Did you mean "aeg"?'],
    ['age|1|Inf', {}, /"age".*line 3|line 3.*"age"/],
    ['age,eta|1,2', { keep: '*' }, '--keep names "eta"'],
    ['age|1', { keep: 'z*' }, 'no column "z*"'],
    ['age|1', { scale: 'response' }, 'needs the set columns'],
    ['age|1', { lambda: 'min' }, 'not cross-validated'],
    ['age|1', { model: {} }, '--model must be'],
    ['age|1', { memory: '10MB' }, '--memory must be at least'],
    ['age|1', { model: familyModel({ name: 'poisson' }), scale: 'class' }, 'has no classes'],
    ['age|1', { model: familyModel({ name: 'binomial' }), rule: 'mean' }, 'only to clogit'],
  ])('refuses %s (case %#) and writes nothing', async (text, options, message) => {
    const attempt = score(csv(text), { model, lambda: 4, out: path('never.parquet'), ...options });
    await expect(attempt).rejects.toThrow(InputError);
    await expect(attempt).rejects.toThrow(message);
    expect(existsSync(path('never.parquet'))).toBe(false);
  });

  it('never replaces its input, nor an earlier output when cancelled', async () => {
    await expect(score(path('b.parquet'), { model, lambda: 4, out: path('b.parquet') })).rejects.toThrow(
      'also an input',
    );
    const [controller, out] = [new AbortController(), path('earlier.parquet')];
    writeFileSync(out, 'earlier');
    const onProgress = () => controller.abort(new Error('enough'));
    const options = { model, lambda: 4, out, signal: controller.signal, onProgress };
    await expect(score(path('a.parquet'), options)).rejects.toThrow('enough');
    expect(readFileSync(out, 'utf8')).toBe('earlier');
  });
});

describe('the score stream', () => {
  async function through(chunks, options) {
    const stream = createScoreStream({ model, lambda: 2, ...options });
    const rows = [];
    await pipeline(Readable.from(chunks), stream, async (output) => {
      for await (const row of output) rows.push(row);
    });
    return { rows, warnings: stream.warnings };
  }

  it('gives what score gives', async () => {
    const set = [
      { id: 1, age: 31.7, smoke: 'now' },
      { id: 2, age: '29.1', smoke: 'Past' },
      { id: 3, smoke: 'now' },
    ];
    const options = { lambda: 3, rule: 'committee', keep: 'id' };
    const { table } = await scored(csv('set,id,age,smoke|1,1,31.7,now|1,2,29.1,Past|1,3,,now'), options);
    const expected = table.map(({ probability, id, ...rest }) => ({ id: Number(id), ...rest }));
    expect(await through(set, options)).toEqual({
      rows: expected,
      warnings: ['1 row with a missing value got no score.'],
    });
    expect(column((await through([set], options)).rows, 'probability')).toEqual(near(column(table, 'probability')));
  });

  it.each([
    [[{ age: 'old', smoke: 'now' }], 'row 1 has "old"'],
    [[{ age: '1,234', smoke: 'now' }], 'row 1 has "1,234"'],
    [[{ age: 1, smoke: 'now' }, 'text'], 'Row 2 is not an object'],
    [[{ age: 1 }], 'no column "smoke"'],
  ])('refuses %j', (chunks, message) => expect(through(chunks)).rejects.toThrow(message));

  it('stops pulling while nobody reads', async () => {
    let pulled = 0;
    function* endless() {
      for (;;) yield { age: pulled++, smoke: 'now' };
    }
    const stuck = new Writable({ objectMode: true, write: () => {} });
    const stream = createScoreStream({ model, lambda: 2 });
    const running = pipeline(Readable.from(endless()), stream, stuck);
    while (!stream.writableNeedDrain || stream.readableLength < stream.readableHighWaterMark) await setTimeout(10);
    await setTimeout(100);
    expect(pulled).toBeLessThan(100);
    stuck.destroy(new Error('done'));
    await expect(running).rejects.toThrow('done');
  });
});
