import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { crossValidate, effect, fit, infer, run, scan, score, simulate, stability } from '../../pipelines/index.js';
import { OUT_OF_FOLD } from '../../pipelines/runtime/result/out-of-fold-layout.js';
import { makeStudy, writeCsv } from '../covariates/study.js';
import { duck } from '../support/duckdb.js';
import { startS3rver, useS3Endpoint } from '../support/object-server.js';
import { eventually, lacksRedis, startRedis, startWorker, stopAll } from '../support/redis.js';
import { temporaryPaths } from '../support/temporary.js';
import { expectAlike, expectSameFit, findings } from './results.js';

const path = temporaryPaths();
const s3rver = await startS3rver();
const STUDY = path('study.parquet');
const PATH = { nlambda: 5, lambdaMinRatio: 0.05, tolerance: 1e-9, threads: 1 };
const CLOGIT = { ...PATH, set: 'set', outcome: 'case', features: 'x*,site' };

describe.skipIf(lacksRedis)('a fit on workers', () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  let workers = [];
  const on = () => ({ redis: redis.url, shared: path('shared') });
  const roots = ['--root', path(), 's3://bucket/work', 's3://bucket/data'];
  const folds = (out) => duck(`select * from '${path(out, 'folds.parquet')}' order by all`);

  async function expectAsLocal(job, data, options) {
    const spread = await job(data, { ...options, ...on(), out: path('spread') });
    expectSameFit(spread, await job(data, { ...options, out: path('local') }));
    if (job === crossValidate) expect(await folds('spread')).toEqual(await folds('local'));
    return spread;
  }

  async function expectScoresAsLocal(data, options) {
    const local = await score(data, { ...options, out: path('local.csv') });
    expect(await score(data, { ...options, ...on(), out: path('spread.csv') })).toEqual(local);
    expect(readFileSync(path('spread.csv')).equals(readFileSync(path('local.csv')))).toBe(true);
    return local;
  }

  beforeAll(async () => {
    useS3Endpoint(s3rver);
    await simulate({ sets: 10_000, size: 4, features: 24, effects: 6, shuffle: true, out: path('simulated.parquet') });
    await duck(`copy (select *, 'site ' || hash(x1) % 3 as site, (hash(x2) % 1000) / 10 * exp(-x1 / 2) + 1 as stop,
        set % 23 as stratum, case when x3 < 2.5 then x4 end as x25 from '${path('simulated.parquet')}')
      to '${STUDY}' (row_group_size 8000)`);
    redis = await startRedis(path());
    workers = await Promise.all([
      startWorker(redis.url, roots),
      startWorker(redis.url, [...roots, '--threads', 2, '--memory', '512MB']),
    ]);
  });
  afterAll(stopAll);
  afterEach(async () => {
    await eventually(async () => expect(await redis.keys()).toEqual([]));
    expect(readdirSync(path('shared'))).toEqual([]);
  });

  it('cross-validates as a local run does, with the same bits for one, two and three workers', async () => {
    const options = { ...CLOGIT, folds: 3 };
    const two = await expectAsLocal(crossValidate, STUDY, options);
    for (const worker of workers) await worker.says(/having fetched/);
    const fetched = workers.map(({ output }) => Number(/having fetched (\d+) shard/.exec(output)[1]));
    expect(Math.min(...fetched)).toBeGreaterThan(2);
    expect(Math.abs(fetched[0] - fetched[1])).toBeLessThanOrEqual(1);
    expect(fetched[0] + fetched[1]).toBeLessThanOrEqual(12);

    // Another database is another cluster.
    const other = { ...on(), redis: `${redis.url}/1` };
    const few = [await startWorker(other.redis, roots)];
    expect(findings(await crossValidate(STUDY, { ...options, ...other }))).toEqual(findings(two));
    few.push(...(await Promise.all([1, 2].map(() => startWorker(other.redis, roots)))));
    expect(findings(await crossValidate(STUDY, { ...options, ...other }))).toEqual(findings(two));
    for (const worker of few) {
      expect(await worker.stop()).toBe(0);
      expect(worker.output).toMatch(/having fetched [34] shards/);
    }
  });

  it('makes terms and imputes as a local run does', async () => {
    const options = {
      ...CLOGIT,
      features: undefined,
      terms: 'site * rcs(x1, 4) + log(stop) + x25',
      reference: 'site=site 2',
      missing: 'impute',
    };
    const model = await expectAsLocal(fit, STUDY, options);
    const { warnings } = await expectScoresAsLocal(STUDY, { model, lambda: model.path.at(-1).lambda });
    expect(warnings.join()).toContain('got a score from imputed values');
  });

  it('fits, scores and infers with conditional Poisson', async () => {
    const options = { family: 'cpoisson', set: 'set', outcome: 'stop', features: 'x1,x2', offset: 'x3', threads: 1 };
    const model = await expectAsLocal(fit, STUDY, { ...PATH, ...options, nlambda: 2 });
    await expectScoresAsLocal(STUDY, { model, lambda: model.path[1].lambda });
    const robust = { ...options, dispersion: true, cluster: 'stratum' };
    const [spread, local] = [await infer(STUDY, { ...robust, ...on() }), await infer(STUDY, robust)];
    expectAlike([spread.estimates, spread.dispersion], [local.estimates, local.dispersion]);
  });

  it('finds extreme values as a local run does', async () => {
    const coded = path('coded.parquet');
    await duck(`copy (select "set", "case", x1, if("set" = 7 and "case"::int = 1, 9999999, x2) as x2 from '${STUDY}')
      to '${coded}' (row_group_size 8000)`);
    const { warnings } = await expectAsLocal(fit, coded, { ...CLOGIT, features: 'x*', nlambda: 2 });
    expect(warnings.join()).toContain('A few values of x2 lie extremely far');
  });

  it('estimates an effect, with negative controls', async () => {
    const options = {
      set: 'set',
      outcome: 'case',
      features: 'x?,site',
      exposure: 'x1',
      negativeControls: 'x7,x8,x9,site',
      threads: 1,
    };
    const found = ({ estimates, exposures, selected, calibration }) => ({
      estimates,
      exposures,
      selected,
      calibration,
    });
    const where = 'stratum < 6';
    expectAlike(
      found(await effect(STUDY, { ...options, where, ...on() })),
      found(await effect(STUDY, { ...options, where })),
    );
  });

  it('runs two fits at once', async () => {
    const jobs = [CLOGIT, { ...PATH, family: 'gaussian', outcome: 'stop', features: 'x1*' }];
    const spread = await Promise.all(jobs.map((options) => fit(STUDY, { ...options, ...on() })));
    for (const [k, options] of jobs.entries()) expectSameFit(spread[k], await fit(STUDY, options));
  });

  it('numbers filtered rows as a local run does', async () => {
    const options = {
      ...PATH,
      family: 'multinomial',
      outcome: 'site',
      features: 'x1,x2,stop',
      where: 'x5 > 0',
      folds: 2,
    };
    await expectAsLocal(crossValidate, STUDY, options);
  });

  it('ranks held-out rows for the AUC, and writes their predictions', async () => {
    const options = { ...PATH, family: 'binomial', outcome: 'case', features: 'x?', nlambda: 2, folds: 2 };
    await expectAsLocal(crossValidate, STUDY, { ...options, measure: 'auc', outOfFold: true });
    const sample = (out) => duck(`from '${path(out, OUT_OF_FOLD)}' where "row" % 50 = 0 order by "row"`);
    const local = await sample('local');
    expect(local).toHaveLength(800);
    expectAlike(await sample('spread'), local);
  });

  it('splits Cox by strata, and keeps its folds', async () => {
    const options = { ...PATH, family: 'cox', outcome: 'case', time: 'stop', features: 'x?', folds: 2, nlambda: 3 };
    await expectAsLocal(crossValidate, STUDY, { ...options, set: 'stratum' });
    for (const worker of workers) await worker.says(/having fetched [34] shards\.\n$/);
    const { folds, ...plain } = options;
    const whole = await fit(STUDY, { ...plain, ...on() });
    expect(findings(whole).warnings.pop()).toMatch(/only by strata/);
    expectSameFit(whole, await fit(STUDY, plain));
  });

  it.each(['csv', 'json'])('reads partitioned %s file by file', async (format) => {
    const copies = [0, 1, 2].map((part) => {
      mkdirSync(path(format, `part=${part}`), { recursive: true });
      return `copy (select "case", x1, x2, x25, site from '${STUDY}' where stratum = ${part})
        to '${path(format, `part=${part}`, `rows.${format}`)}'`;
    });
    await duck(copies.join(';'));
    await expectAsLocal(crossValidate, path(format), {
      ...PATH,
      family: 'binomial',
      outcome: 'case',
      where: 'x2 < 1 and part > 0',
      folds: 2,
    });
  });

  it('joins long covariates, to fit and to score', async () => {
    const { rows, entries: numbered } = makeStudy(400);
    const entries = numbered.map((entry) =>
      entry.covariateId === '1002' ? { ...entry, covariateId: 'E11.9' } : entry,
    );
    const inFiles = (name, all) =>
      [0, 1, 2].map((k) =>
        writeCsv(
          path(`${name}-${k}.csv`),
          all.filter((_, at) => at % 3 === k),
        ),
      );
    const [data, entryFiles] = [inFiles('rows', rows), inFiles('entries', entries)];
    await duck(`copy (from '${path('entries-*.csv')}') to '${path('entries.parquet')}'`);
    const options = { ...PATH, nlambda: 3, set: 'set', outcome: 'y' };
    await expectAsLocal(fit, data, { ...options, covariates: path('entries.parquet') });
    const model = await expectAsLocal(fit, data, { ...options, covariates: entryFiles });

    // A row with no id, and so entries with no row. The filter leaves the first file with no batch.
    const fresh = [
      writeCsv(path('few.csv'), [{ ...rows[0], set: -1 }]),
      writeCsv(path('gap.csv'), [{ ...rows[0], rowId: '' }]),
      ...data.slice(1),
    ];
    const scoring = { model, lambda: findings(model).steps[2].lambda, keep: 'rowId', where: 'set >= 0' };
    const local = await expectScoresAsLocal(fresh, { ...scoring, covariates: entryFiles });
    expect([local.rowsUnscored, local.warnings.join()]).toEqual([1, expect.stringContaining('whose rowId is not')]);
    const inMemory = await score(fresh, { ...scoring, ...on(), covariates: entries, out: path('spread.csv') });
    expect(inMemory.warnings).toContainEqual(expect.stringContaining('the driver read the covariates itself'));
    expect(readFileSync(path('spread.csv'), 'utf8')).toBe(readFileSync(path('local.csv'), 'utf8'));
  });

  it('has the driver read what workers cannot reach, and says so', async () => {
    const { rows, entries } = makeStudy(100);
    const options = { ...PATH, nlambda: 3, set: 'set', outcome: 'y' };
    const sql = `select set, "case" as y, x1, site from data where x2 < 1`;
    for (const [data, more, tables] of [
      [rows, { covariates: entries }, ['data', 'covariates']],
      [STUDY, { sql }, ['data']],
    ]) {
      const [spread, local] = [
        await fit(data, { ...options, ...more, ...on() }),
        await fit(data, { ...options, ...more }),
      ];
      const said = findings(spread).warnings.splice(-tables.length);
      expect(said.map((warning) => /the driver read the (\w+) itself/.exec(warning)[1])).toEqual(tables);
      expectSameFit(spread, local);
      const scoring = {
        ...more,
        ...on(),
        model: spread,
        lambda: findings(spread).steps[2].lambda,
        out: path('spread.csv'),
      };
      expect((await score(data, scoring)).warnings.join()).toContain('the driver scored the data itself');
    }
  });

  it('runs a pipeline, whose steps share one store', async () => {
    const url = redis.url.replace('//', '//default:hunter2@');
    const study = { name: 'study', run: 'read', data: 'study.parquet', set: 'set', outcome: 'case', features: 'x1,x2' };
    const pipeline = (name, cluster) => {
      const steps = [
        { ...study, ...cluster },
        { name: 'path', run: 'fit', lambda: 20, tolerance: 1e-9 },
        { name: 'estimates', run: 'infer', model: 'path', out: `${name}-estimates` },
        { name: 'scores', run: 'score', model: 'path', out: `${name}.csv` },
      ];
      writeFileSync(path(`${name}.json`), JSON.stringify({ formatVersion: 1, threads: 1, steps }));
      return path(`${name}.json`);
    };
    const joined = () => workers[0].output.match(/Joined run/g)?.length ?? 0;
    const before = joined();
    const file = pipeline('spread', { redis: url, shared: 'shared' });
    const [dry, spread] = [await run(file, { dryRun: true }), await run(file)];
    await run(pipeline('local', {}));
    await eventually(() => expect(joined()).toBe(before + 2));
    expect(JSON.stringify([dry, spread])).not.toContain('hunter2');
    for (const table of ['-estimates/estimates.parquet', '.csv'])
      expectAlike(
        await duck(`from '${path(`spread${table}`)}' limit 500`),
        await duck(`from '${path(`local${table}`)}' limit 500`),
      );
  });

  it.each([
    ['clogit, with clusters', { set: 'set', outcome: 'case', cluster: 'stratum' }],
    ['Cox, with clusters', { family: 'cox', set: 'site', outcome: 'case', time: 'stop', cluster: 'set' }],
    ["Firth's binomial", { family: 'binomial', outcome: 'case', firth: true, where: 'x3 > 1' }],
    ['gamma', { family: 'gamma', link: 'log', outcome: 'stop' }],
  ])('infers as a local run does for %s', async (_, given) => {
    const options = { ...given, features: 'x1,x7', tolerance: 1e-9 };
    const [spread, local] = [await infer(STUDY, { ...options, ...on() }), await infer(STUDY, options)];
    expect(local.estimates[0].se).toBeGreaterThan(0);
    expectAlike(spread.estimates, local.estimates, 1e-8);
  });

  it('selects by stability as a local run does', async () => {
    const options = { ...CLOGIT, features: 'x*', subsamples: 4, nlambda: 3, lambdaMinRatio: 0.3, expectedFalse: 24 };
    const [spread, local] = [await stability(STUDY, { ...options, ...on() }), await stability(STUDY, options)];
    expect(local.features[0].frequency).toBe(1);
    expectAlike([spread.features, spread.steps], [local.features, local.steps]);
  });

  it('scans as a local run does', async () => {
    const options = { set: 'set', outcome: 'case', features: 'x1?,x2,x3,stop,site', unpenalized: 'x2,x3', threads: 1 };
    const data = path('near.parquet');
    await duck(`copy (select * replace (x2 + x4 / 2 as x10) from '${STUDY}') to '${data}'`);
    const [spread, local] = [await scan(data, { ...options, ...on() }), await scan(data, options)];
    expect(local.features[0].q).toBeLessThan(1e-6);
    expectAlike(spread.features, local.features, 1e-8);
  });

  it('scores as a local run does, in the order of the input', async () => {
    const model = await fit(STUDY, { ...CLOGIT, lambda: 1 });
    await duck(`copy (select * replace (case when x1 > 3 then 'new' else site end as site), 0 + stratum % 3 as part,
        lpad(stratum::text, 3, '0') as code from '${STUDY}' limit 5000) to '${path('new')}' (format csv, partition_by part)`);
    for (const [data, keep] of [
      [STUDY, 'set,site,stop'],
      [path('new'), 'part,code,stop'],
    ]) {
      const local = await expectScoresAsLocal(data, { model, lambda: 1, keep, rule: 'committee' });
      expect(local.rowsUnscored).toBeGreaterThan(0);
    }
  });

  it('finds survival from the training data', async () => {
    const model = await fit(STUDY, {
      ...PATH,
      family: 'cox',
      set: 'stratum',
      outcome: 'case',
      time: 'stop',
      features: 'x1,x2',
      nlambda: 2,
    });
    const options = {
      model,
      lambda: findings(model).steps[0].lambda / 3,
      times: [20, 60],
      training: STUDY,
      where: 'x1 > 2',
    };
    const before = workers[0].output.length;
    expect(await score(STUDY, { ...options, ...on(), out: path('spread.csv') })).toEqual(
      await score(STUDY, { ...options, out: path('local.csv') }),
    );
    await eventually(() => expect(workers[0].output.slice(before)).toMatch(/having fetched [1-9]/));
    const local = await duck(`from '${path('local.csv')}'`);
    expect(local[0].survival_60).toBeLessThan(local[0].survival_20);
    expectAlike(await duck(`from '${path('spread.csv')}'`), local, 1e-10);
  });

  it('works from S3, and leaves nothing there', async () => {
    const { listObjects, putObject } = await import('../../connectors/bytes/s3-objects.js');
    await putObject('s3://bucket/data/study.parquet', readFileSync(STUDY));
    const options = { ...CLOGIT, nlambda: 2, folds: 2, ...on() };
    const remote = await crossValidate('s3://bucket/data/', {
      ...options,
      shared: 's3://bucket/work',
      out: path('spread'),
    });
    expect(findings(remote)).toEqual(findings(await crossValidate(STUDY, { ...options, out: path('local') })));
    expect(await folds('spread')).toEqual(await folds('local'));
    expect(await listObjects('s3://bucket/work')).toEqual([]);
  });

  it('reports a fault in the data as a local run does, and lets none of the data through Redis', async () => {
    mkdirSync(path('private'));
    const lines = Array.from(
      { length: 60 },
      (_, k) => `key-${k % 20},${Number(k < 20)},${(k * 7) % 11},level-${k % 3}`,
    );
    const data = path('private', 'patients.csv');
    const options = { ...PATH, set: 'person', outcome: 'y' };
    const heard = await redis.use(async (client) => {
      const monitor = await client.monitor();
      const words = [];
      const done = new Promise((resolve) =>
        monitor.on('monitor', (_, args) => (args[0] === 'echo' ? resolve() : words.push(...args))),
      );
      writeFileSync(data, ['person,y,dose,diagnosis', ...lines].join('\n'));
      await expectAsLocal(fit, data, options);
      writeFileSync(data, ['person,y,dose,diagnosis', ...lines, 'key-3,confidential,1,level-1'].join('\n'));
      const failure = await fit(data, options).catch((error) => error);
      expect(failure.message).toContain('confidential');
      await expect(fit(data, { ...options, ...on() })).rejects.toThrow(failure);
      await client.echo('end');
      await done;
      monitor.disconnect();
      return words.join('\n');
    });
    const bodies = [...heard.matchAll(/"body":"([^"]*)"/g)].map(([, body]) =>
      Buffer.from(body, 'base64').toString('latin1'),
    );
    expect(bodies.join()).toContain('coefficients');
    const everything = [heard, ...bodies, ...workers.map(({ output }) => output)].join('\n');
    expect(everything).not.toMatch(/confidential|level-\d|key-\d|diagnosis|patients/);
  });
});
