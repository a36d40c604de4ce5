import { InputError } from '../../src/errors.js';
import type { ByteSource } from '../bytes/byte-source.js';
import { isSameVersion } from '../bytes/location.js';
import { openBytes } from '../bytes/open-bytes.js';
import type { Bookmark, Chunk } from './decode/chunk-decoder.js';
import { Damage, MissingColumn, requireWithin } from './fault.js';
import { kindOf } from './footer/column-type.js';
import type { ByteRange } from './footer/footer.js';
import { asDuration } from './footer/key-values.js';
import { type ChunkTable, readChunkTable } from './footer/row-group.js';
import type { Schema, SchemaColumn } from './footer/schema.js';
import type { SchemaCache } from './footer/schema-cache.js';
import { MAX_FOOTER_PART_BYTES } from './limits.js';
import type { Scratch } from './scratch.js';
import type { ParquetSplit } from './split.js';
import { ThriftReader } from './thrift.js';

/** Tasks for one split's columns may alternate with another's. */
const CACHED_GROUPS = 4;

async function readEntry(source: ByteSource, [start, end]: ByteRange, scratch: Scratch): Promise<ThriftReader> {
  requireWithin(end - start, MAX_FOOTER_PART_BYTES, 'bytes in a piece of metadata');
  const bytes = scratch.bytes(end - start);
  await source.read(bytes, start);
  return new ThriftReader(bytes);
}

/** One row group of an open file. */
export class OpenGroup {
  /** For a row group of several splits: where the last read of each leaf stopped. */
  private readonly bookmarks = new Map<number, Bookmark>();
  private nextLeaf = 0;

  constructor(
    readonly source: ByteSource,
    private readonly schema: Schema,
    private readonly table: ChunkTable,
  ) {}

  find(name: string, split: ParquetSplit): SchemaColumn | undefined {
    const { columns, byLeaf } = this.schema;
    // Columns are mostly read in order, and a large map is slow.
    const next = byLeaf[this.nextLeaf];
    const column =
      next?.name === name ? next : (columns.get(name) ?? columns.get(new Map(split.aliases).get(name) ?? name));
    if (column) this.nextLeaf = column.leaf + 1;
    return column;
  }

  /** The bytes that a split's rows of a column probably need. */
  likelyRange({ leaf }: SchemaColumn, { rowInGroup, rows, groupRows }: ParquetSplit): ByteRange {
    const [start, end] = [this.table.starts[leaf], Math.min(this.table.ends[leaf], this.source.size)];
    const share = Math.min(1, (rowInGroup + 1.25 * rows) / groupRows);
    return [this.bookmarkBefore(leaf, rowInGroup).position, start + Math.ceil(share * (end - start))];
  }

  chunk(name: string, split: ParquetSplit): Chunk {
    const column = this.find(name, split);
    if (!column) throw new MissingColumn(`${split.name} has no column "${name}". Leave out that column or that file.`);
    const { leaf, optional } = column;
    const duration = split.durations?.find(([own]) => own === column.name);
    const type = duration && column.type ? asDuration(column.type, duration[1]) : column.type;
    if (!type || kindOf(type) === 'other') {
      throw new InputError(
        `Column "${name}" of ${split.name} is nested, opaque or named twice. Leave it out, or flatten it.`,
      );
    }
    const { starts, ends, codecs, valueCounts } = this.table;
    if (ends[leaf] > this.source.size) throw new Damage('it runs past the end of the file');
    if (valueCounts[leaf] !== split.groupRows) throw new Damage('it does not have as many rows as its row group');
    const bookmark = this.bookmarkBefore(leaf, split.rowInGroup);
    if (split.rows < split.groupRows) this.bookmarks.set(leaf, bookmark);
    return {
      type,
      optional,
      codec: codecs[leaf],
      start: starts[leaf],
      end: ends[leaf],
      rows: split.groupRows,
      remote: this.source.remote,
      bookmark,
    };
  }

  private bookmarkBefore(leaf: number, row: number): Bookmark {
    const bookmark = this.bookmarks.get(leaf);
    return bookmark && bookmark.row <= row ? bookmark : { position: this.table.starts[leaf], row: 0 };
  }
}

/** A file with its schema, and the chunk tables of its last few row groups. */
export class OpenFile {
  private readonly groups = new Map<number, OpenGroup>();
  private schema: Schema | undefined;

  private constructor(
    readonly source: ByteSource,
    private readonly location: string,
  ) {}

  static async open({ location, version }: ParquetSplit, signal?: AbortSignal): Promise<OpenFile> {
    return new OpenFile(await openBytes(location, { version, signal }), location);
  }

  holds({ location, version }: ParquetSplit): boolean {
    return location === this.location && isSameVersion(version, this.source.version);
  }

  async group({ schemaEntry, groupEntry }: ParquetSplit, schemas: SchemaCache, scratch: Scratch): Promise<OpenGroup> {
    const known = this.groups.get(groupEntry[0]);
    if (known) return known;
    this.schema ??= schemas.read(await readEntry(this.source, schemaEntry, scratch));
    const table = readChunkTable(await readEntry(this.source, groupEntry, scratch), this.schema.leaves);
    const group = new OpenGroup(this.source, this.schema, table);
    if (this.groups.size === CACHED_GROUPS) this.groups.delete([...this.groups.keys()][0]);
    this.groups.set(groupEntry[0], group);
    return group;
  }
}
