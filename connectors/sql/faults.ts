import type { InputError } from '../../src/errors.js';

/**
 * Errors that belong to one column, such as that a file lacks it. As without a query, each counts only if its column
 * is used: the table holds an expression that fails, and DuckDB evaluates no column that it does not need.
 */
export class ColumnFaults {
  private readonly errors: InputError[] = [];

  /** SQL that fails with `error`. */
  raising(error: InputError): string {
    return `error('column fault ${this.errors.push(error) - 1}.')`;
  }

  /** The error that made a query fail, if it is one of these. */
  causeOf(failure: unknown): InputError | undefined {
    return this.errors[Number(/column fault (\d+)\./.exec(String(failure))?.[1])];
  }
}
