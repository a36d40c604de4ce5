import { setImmediate } from 'node:timers/promises';
import { InputError } from '../../src/errors.js';
import { type Column, hasValue, type NumberColumn, type TextColumn } from '../../src/table/column.js';
import type { Batch, Split, SplitReader } from '../../src/table/source.js';
import type { ReadAhead } from '../bytes/read-ahead.js';
import { readEach } from '../bytes/read-each.js';
import { withPartitions } from '../dataset/partition-columns.js';
import { ByteWindow } from './byte-window.js';
import { ColumnReader, type Decode } from './column-reader.js';
import { ChunkDecoder } from './decode/chunk-decoder.js';
import { located } from './fault.js';
import { type ColumnType, kindOf } from './footer/column-type.js';
import { SchemaCache } from './footer/schema-cache.js';
import { joinBatches } from './join-batches.js';
import { OpenFile, type OpenGroup } from './open-file.js';
import { Scratch } from './scratch.js';
import type { ParquetSplit, SplitGroup } from './split.js';

/** The least that one read fetches: enough for the small chunks of many neighbouring columns. */
const STRIDE_BYTES = 1 << 16;
/** A chunk up to this size is fetched in one read, and not page by page. */
const WHOLE_CHUNK_BYTES = 1_200_000;

class ParquetSplitReader implements SplitReader {
  private readonly schemas = new SchemaCache();
  private readonly scratch = new Scratch();
  private readonly decoder = new ChunkDecoder();
  private readonly columns = new ColumnReader();
  private file: OpenFile | undefined;
  private readAhead: ReadAhead | undefined;

  constructor(private readonly signal: AbortSignal | undefined) {}

  async read(anySplit: Split, columns: readonly string[]): Promise<Batch> {
    const split = anySplit as ParquetSplit;
    // Local reads never wait, so without this no signal or timer would be heard.
    await setImmediate();
    this.signal?.throwIfAborted();
    if (!this.file?.holds(split)) await this.close();
    this.file ??= await OpenFile.open(split, this.signal);
    const group = await this.file.group(split, this.schemas, this.scratch).catch((error: unknown) => {
      throw located(error, split.name);
    });
    const { filter } = split;
    const window = await this.windowFor(group, split, columns);
    const batch = withPartitions(this.batchOf(group, split, window), split.partitions);
    if (!filter) return batch;
    const [{ compileFilter }, { filterBatch }] = await Promise.all([
      import('../where/condition.js'),
      import('../where/filter-batch.js'),
    ]);
    return filterBatch(batch, compileFilter(filter.where, filter.fields).condition);
  }

  async close(): Promise<void> {
    const { file } = this;
    this.file = undefined;
    await this.readAhead?.stop();
    await file?.source.close();
  }

  private async windowFor(group: OpenGroup, split: ParquetSplit, wanted: readonly string[]): Promise<ByteWindow> {
    const { source } = group;
    if (!source.remote) return new ByteWindow(source.read, this.scratch, STRIDE_BYTES, source.size);
    this.readAhead ??= new (await import('../bytes/read-ahead.js')).ReadAhead();
    const names = [...(split.filter?.fields.map(({ name }) => name) ?? []), ...wanted];
    const columns = [...new Set(names)].flatMap((name) => group.find(name, split) ?? []);
    const fill = await this.readAhead.start(
      source,
      columns.map((column) => group.likelyRange(column, split)),
    );
    return new ByteWindow(fill, this.scratch, STRIDE_BYTES, source.size);
  }

  private batchOf(group: OpenGroup, split: ParquetSplit, window: ByteWindow): Batch {
    const { columns, decoder } = this;
    const read = async <C>(name: string, build: (decode: Decode, type: ColumnType) => Promise<C>): Promise<C> => {
      try {
        const chunk = group.chunk(name, split);
        // Past its chunk, a remote read would fetch bytes that nobody planned.
        if (chunk.remote) window.end = chunk.end;
        const isWhole = split.rows === split.groupRows && chunk.end - chunk.start <= WHOLE_CHUNK_BYTES;
        window.wantedEnd = isWhole ? chunk.end : 0;
        return await build((builder) => decoder.read(window, chunk, split.rowInGroup, split.rows, builder), chunk.type);
      } catch (error) {
        throw located(error, `Column "${name}" of ${split.name}`);
      }
    };
    return {
      rows: split.rows,
      numbers: (name: string): Promise<NumberColumn> =>
        read(name, async (decode, type) => {
          const isConflict = split.conflicts.includes(name);
          if (!isConflict && kindOf(type) !== 'text') return columns.numbers(decode);
          if (!hasValue(await columns.text(decode)))
            return { type: 'dense', values: new Float64Array(split.rows).fill(Number.NaN) };
          throw new InputError(
            isConflict
              ? `Column "${name}" has other types in other files than in ${split.name}. Give it one type.`
              : `Column "${name}" of ${split.name} holds text where numbers are needed. Give it a numeric type.`,
          );
        }),
      text: (name: string): Promise<TextColumn> => read(name, (decode) => columns.text(decode)),
      exact: (name: string): Promise<Column> => read(name, (decode, type) => columns.exact(decode, type)),
      locate: (row: number): string => `${split.name}, row ${split.rowInFile + row + 1}`,
    };
  }
}

/** A reader for each part of a group, since all their batches are held at once. */
export class PartReaders {
  private readonly readers: SplitReader[] = [];

  constructor(private readonly signal: AbortSignal | undefined) {}

  async *read<Part>(
    parts: readonly Part[],
    readPart: (reader: SplitReader, part: Part) => Promise<Batch>,
  ): AsyncGenerator<[Batch, Part]> {
    while (this.readers.length < parts.length) this.readers.push(new ParquetSplitReader(this.signal));
    for await (const [batch, k] of readEach([...parts.keys()], true, (k) => readPart(this.readers[k], parts[k])))
      yield [batch, parts[k]];
  }

  async close(): Promise<void> {
    await Promise.all(this.readers.map((reader) => reader.close()));
  }
}

/** Reads the splits of `openParquet`, on any thread or machine. With a filter, a batch may have no rows. */
export function createSplitReader(options: { signal?: AbortSignal } = {}): SplitReader {
  const readers = new PartReaders(options.signal);
  return {
    async read(split: Split, columns: readonly string[]): Promise<Batch> {
      const parts = (split as Partial<SplitGroup>).parts ?? [split];
      const batches: Batch[] = [];
      for await (const [batch] of readers.read(parts, (reader, part) => reader.read(part, columns)))
        batches.push(batch);
      return joinBatches(batches);
    },
    close: (): Promise<void> => readers.close(),
  };
}
