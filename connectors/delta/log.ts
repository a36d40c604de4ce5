import { schemeOf } from '../bytes/location.js';
import { openBytes } from '../bytes/open-bytes.js';
import { readEach } from '../bytes/read-each.js';
import { unescaped } from '../dataset/partitions.js';
import { checked, parseJson } from '../lakehouse/json.js';
import { damaged } from '../lakehouse/storage.js';
import {
  type FileActions,
  fileActions,
  type Metadata,
  type Protocol,
  type TableActions,
  tableActions,
} from './actions.js';
import type { TrimStatistics } from './checkpoint.js';
import type { LogFiles } from './log-files.js';
import type { DeltaColumn } from './schema.js';
import { parsedStatisticsFields, statisticsAsJson, trimStatistics } from './values.js';

const TABLE_FIELDS = [
  ...['minReaderVersion', 'readerFeatures'].map((field) => `protocol.${field}`),
  ...['id', 'format', 'schemaString', 'partitionColumns', 'configuration'].map((field) => `metaData.${field}`),
];
/** A checkpoint's removals are only for VACUUM. */
const FILE_FIELDS = ['add.path', 'add.partitionValues', 'add.deletionVector', 'add.stats', 'sidecar.path'];
const TABLE_LINE = /"(protocol|metaData)"/;
const FILE_LINE = /"(add|remove|sidecar)"/;

/** A commit up to this size is fetched whole, and kept for the second pass while the total allows. */
const SMALL_COMMIT_BYTES = 500_000;
const KEPT_BYTES = 8_000_000;

/** Reads the actions that make one version of a table. */
export class DeltaLog {
  private readonly kept = new Map<string, Uint8Array>();
  private keptBytes = 0;

  constructor(
    private readonly folder: string,
    private readonly files: LogFiles,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** The newest protocol and metadata. */
  async description(): Promise<{ protocol: Protocol; metaData: Metadata }> {
    const { checkpoint, commits } = this.files;
    let found: TableActions = {};
    for await (const [rows, location] of this.rowsOf(
      [...commits.toReversed(), ...checkpoint],
      TABLE_LINE,
      TABLE_FIELDS,
    )) {
      for (const row of rows.filter((row) => Reflect.get(row, 'protocol') || Reflect.get(row, 'metaData'))) {
        const { protocol, metaData } = checked(tableActions, row, location);
        found = { protocol: found.protocol ?? protocol, metaData: found.metaData ?? metaData };
      }
      if (found.protocol && found.metaData) return { protocol: found.protocol, metaData: found.metaData };
    }
    throw damaged(this.folder, `it has no ${found.protocol ? 'metaData' : 'protocol'} action`);
  }

  /** Calls `apply` with each addition and removal, oldest first. Their statistics may have only the `tested` columns. */
  async replay(apply: (actions: FileActions) => void, tested: readonly DeltaColumn[]): Promise<void> {
    const fields = [...FILE_FIELDS, ...parsedStatisticsFields(tested)];
    const trim = (json: string): string => trimStatistics(json, tested);
    const sidecars: string[] = [];
    for (const names of [this.files.checkpoint, sidecars, this.files.commits]) {
      for await (const [rows, location] of this.rowsOf([...names], FILE_LINE, fields, trim)) {
        for (const row of rows) {
          const actions = checked(fileActions, row, location);
          if (actions.add?.stats_parsed) actions.add.stats ??= statisticsAsJson(actions.add.stats_parsed);
          // A sidecar is always in this folder, even where its path names the table's earlier place.
          if (actions.sidecar) sidecars.push(`_sidecars/${unescaped(actions.sidecar.path).split('/').at(-1)}`);
          else if (actions.add || names === this.files.commits) apply(actions);
        }
      }
    }
  }

  /** The JSON lines that match `line`, or the `fields` of Parquet rows, some at a time and with their file. */
  private async *rowsOf(
    names: readonly string[],
    line: RegExp,
    fields: readonly string[],
    trim?: TrimStatistics,
  ): AsyncGenerator<[object[], string]> {
    const fetch = async (name: string): Promise<Uint8Array | undefined> =>
      name.endsWith('.json') ? this.smallFile(name) : undefined;
    for await (const [bytes, name] of readEach(names, schemeOf(this.folder) !== 'file', fetch)) {
      const location = `${this.folder}/${name}`;
      const parts = name.endsWith('.json')
        ? jsonRows(bytes ? [bytes] : this.stream(location), line, location)
        : (await import('./checkpoint.js')).readCheckpoint(location, fields, trim, this.signal);
      for await (const rows of parts) yield [rows, location];
    }
  }

  private async smallFile(name: string): Promise<Uint8Array | undefined> {
    if (this.kept.has(name)) return this.kept.get(name);
    const source = await openBytes(`${this.folder}/${name}`, { signal: this.signal });
    try {
      if (source.size === 0) throw damaged(source.name, 'it is empty');
      if (source.size > SMALL_COMMIT_BYTES) return undefined;
      const bytes = new Uint8Array(source.size);
      await source.read(bytes, 0);
      this.keptBytes += bytes.length;
      if (this.keptBytes <= KEPT_BYTES) this.kept.set(name, bytes);
      return bytes;
    } finally {
      await source.close();
    }
  }

  private async *stream(location: string): AsyncGenerator<Uint8Array> {
    const source = await openBytes(location, { signal: this.signal });
    try {
      yield* source.stream();
    } finally {
      await source.close();
    }
  }
}

async function* jsonRows(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  wanted: RegExp,
  location: string,
): AsyncGenerator<object[]> {
  const decoder = new TextDecoder();
  // A line that was cut off may have lost the very word that would have marked it as wanted.
  const needsParsing = (line: string): boolean => wanted.test(line) || !/^\s*(\{.*\})?\s*$/s.test(line);
  const parse = (lines: string[]): object[] =>
    lines.filter(needsParsing).map((line) => Object(parseJson(line, location)));
  let rest = '';
  for await (const chunk of chunks) {
    const lines = decoder.decode(chunk, { stream: true }).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    yield parse(lines);
  }
  yield parse([rest]);
}
