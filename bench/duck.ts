import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';

export async function withDuck<Result>(work: (connection: DuckDBConnection) => Promise<Result>): Promise<Result> {
  const instance = await DuckDBInstance.create(':memory:', { threads: '2', autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  try {
    return await work(connection);
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

export const quoted = (path: string): string => `'${path.replaceAll("'", "''")}'`;
