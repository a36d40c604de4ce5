import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { crossValidate, fit, infer, score, simulate, stability } from '../../pipelines/index.js';
import { OUT_OF_FOLD } from '../../pipelines/result/out-of-fold-layout.js';
import { makeStudy, writeCsv } from '../covariates/study.js';
import { duck } from '../support/duckdb.js';
import { startS3rver, useS3Endpoint } from '../support/object-server.js';
import { lacksRedis, startRedis, startWorker, stopAll } from '../support/redis.js';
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
    expect(await redis.keys()).toEqual([]);
    expect(readdirSync(path('shared'))).toEqual([]);
  });

  it('cross-validates as a local run does, with the same bits for one, two and three workers', async () => {
    const options = { ...CLOGIT, folds: 3 };
    const two = await expectAsLocal(crossValidate, STUDY, options);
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
      expect(worker.output).toMatch(/having fetched [34] shards/);
      expect(await worker.stop()).toBe(0);
    }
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
    for (const { output } of workers) expect(output).toMatch(/having fetched [34] shards\.\n$/);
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

  it('joins long covariates', async () => {
    const { rows, entries } = makeStudy(400);
    await duck(`copy (from '${writeCsv(path('entries.csv'), entries)}') to '${path('entries.parquet')}'`);
    const options = { ...PATH, set: 'set', outcome: 'y', covariates: path('entries.parquet') };
    await expectAsLocal(fit, writeCsv(path('rows.csv'), rows), options);
    await expect(fit(path('rows.csv'), { ...options, ...on(), covariates: path('entries.csv') })).rejects.toThrow(
      'must be Parquet',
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

  it('scores as a local run does, in the order of the input', async () => {
    const model = await fit(STUDY, { ...CLOGIT, lambda: 1 });
    await duck(`copy (select * replace (case when x1 > 3 then 'new' else site end as site), 0 + stratum % 3 as part,
        lpad(stratum::text, 3, '0') as code from '${STUDY}' limit 5000) to '${path('new')}' (format csv, partition_by part)`);
    for (const [data, keep] of [
      [STUDY, 'set,site,stop'],
      [path('new'), 'part,code,stop'],
    ]) {
      const options = { model, lambda: 1, keep, rule: 'committee' };
      const local = await score(data, { ...options, out: path('local.csv') });
      expect(local.rowsUnscored).toBeGreaterThan(0);
      expect(await score(data, { ...options, ...on(), out: path('spread.csv') })).toEqual(local);
      expect(readFileSync(path('spread.csv')).equals(readFileSync(path('local.csv')))).toBe(true);
    }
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
