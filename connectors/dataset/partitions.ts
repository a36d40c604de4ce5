/** A hive partition key and its value, which is null for Hive's and DuckDB's markers of a missing one. */
export type Partition = [key: string, value: string | null];

const NULL_MARKERS = new Set(['__HIVE_DEFAULT_PARTITION__', 'NULL']);

const isPartition = (folder: string): boolean => folder.indexOf('=') > 0;

/** Writers escape with %XX, but a percent sign that starts no escape stands for itself. */
export function unescaped(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

/**
 * The `key=value` folders of a file. `named` are those that the user named: only the unbroken run at their end counts,
 * so that an unrelated `run=3` higher up adds no column. `found` lie below them.
 */
export function partitionsOf(named: readonly string[], found: readonly string[]): Partition[] {
  const folders = [...named.slice(named.findLastIndex((folder) => !isPartition(folder)) + 1), ...found];
  const values = new Map<string, string | null>();
  for (const folder of folders.filter(isPartition)) {
    const equals = folder.indexOf('=');
    const value = folder.slice(equals + 1);
    values.set(unescaped(folder.slice(0, equals)), NULL_MARKERS.has(value) ? null : unescaped(value));
  }
  return [...values];
}

/** Markers, checksums and work in progress, as Spark and Hive name them. `_key=value` is a partition. */
export function isHidden(name: string): boolean {
  return name.startsWith('.') || (name.startsWith('_') && !isPartition(name)) || name.endsWith('_$folder$');
}
