import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll } from 'vitest';
import { valuesOf } from '../support/sources.js';

/** Await at the top of a test file. One DuckDB writes all its Parquet files. */
export async function startWriter() {
  const instance = await DuckDBInstance.create(':memory:', { threads: '1', autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  afterAll(() => {
    connection.closeSync();
    instance.closeSync();
  });
  const run = (sql) => connection.run(sql);
  async function write(root, name, query, ids = undefined) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    const fieldIds = ids ? `, field_ids ${JSON.stringify(ids).replaceAll('"', "'")}` : '';
    await run(`copy (${query}) to '${join(root, name)}' (format parquet, row_group_size 2048${fieldIds})`);
  }
  return { run, write };
}

export const idsIn = (from, to) => `select range as id from range(${from}, ${to})`;
export const idsOf = async (data, options = {}) => (await valuesOf(data, options)).id;
