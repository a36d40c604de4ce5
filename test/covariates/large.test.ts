import { expect, test } from 'vitest';
import { fit, score } from '../../pipelines/index.js';
import { duck } from '../support/duckdb.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const ROWS = 6000;

// More ids than the readers' caches hold, in enough row groups for two threads. Some entries have no row.
test.each([
  ['whole numbers', 'code * 1000003', 'row - 3000', 'parquet'],
  ['text', "'E' || (code // 10) || '.' || (code % 10)", 'row * 9007199254741', 'parquet'],
  ['text', "lpad(code::varchar, 7, '0')", 'row + 4294967000', 'csv'],
])(
  'ids that are %s (%s; rowId %s; %s) give the sums that DuckDB gives',
  async (_, id, rowId, format) => {
    const [data, covariates, out] = ['rows.parquet', `entries.${format}`, 'scores.parquet'].map((name) => path(name));
    const entries = `select distinct row, (hash(k) % (case when k % 3 = 0 then 99000 else 500 end))::bigint code
    from (select range k, (hash(range, 1) % ${ROWS + 50})::bigint "row" from range(${format === 'csv' ? 350_000 : 600_000}))`;
    await duck(`create temp table e as select ${rowId} rowId, ${id} covariateId, 1 covariateValue, "row" r from (${entries});
    copy (select * exclude r from e order by hash(rowId, covariateId)) to '${covariates}' ${format === 'csv' ? '' : '(row_group_size 50000)'};
    copy (select ${rowId} rowId, (hash(row) % 1000)::double y from range(${ROWS}) t(row)) to '${data}'`);
    const table = format === 'csv' ? `read_csv('${covariates}', types = {covariateId: varchar})` : `'${covariates}'`;
    const options = { family: 'gaussian', outcome: 'y', covariates, standardize: false, intercept: false, threads: 2 };
    const model = await fit(data, { ...options, nlambda: 2, lambdaMinRatio: 0.9, exclude: '*7' });

    const used = `(from ${table} where covariateId::varchar not like '%7')`;
    const [expected] = await duck(`select count(distinct covariateId)::int ids, count(*)::int entries,
    count(*) filter (y is null)::int "unknown", (min(rowId) filter (y is null))::varchar "least",
    (select max(total) from (select sum(y) total from ${used} join '${data}' using (rowId) group by covariateId)) "top"
    from ${used} left join '${data}' using (rowId)`);
    expect(model.features.length).toBe(expected.ids);
    expect(expected.ids).toBeGreaterThan(60_000);
    expect(model.path[0].lambda).toBeCloseTo(expected.top / ROWS, 8);
    const [unknown, all] = [expected.unknown, expected.entries].map((count) => count.toLocaleString('en-US'));
    expect(model.warnings).toContain(
      `Ignored ${unknown} of ${all} covariate entries, whose rowId is not in the data, such as ${expected.least}.`,
    );

    const { lambda } = model.path[1];
    const terms = Object.entries(model.coefficients({ lambda })).map(
      ([name, value]) => `('${name}', ${value}::double)`,
    );
    await score(data, { model, lambda, covariates, keep: 'rowId', out });
    const [{ gap, largest }] =
      await duck(`select max(abs(eta - coalesce(total, 0))) gap, max(eta) largest from '${out}' left join
    (select rowId, sum(b) total from ${table} join (values ${terms}) v(id, b) on id = covariateId::varchar group by 1) using (rowId)`);
    expect([gap < 1e-9, largest > 1]).toEqual([true, true]);
  },
  300_000,
);
