import { resolve } from 'node:path';
import { schemeOf } from '../bytes/location.js';
import type { FoundTable } from '../dataset/find-table.js';
import type { PartitionColumn } from '../dataset/partition-columns.js';
import { unescaped } from '../dataset/partitions.js';
import { absoluteRoot, damaged, isAbsolute, outsideLocation, unsupported } from '../lakehouse/storage.js';
import type {
  DataFile,
  DeletionVector,
  FileBudget,
  FileFilter,
  Table,
  TableColumn,
  TableOptions,
} from '../lakehouse/table.js';
import { decodeZ85 } from '../lakehouse/z85.js';
import type { Add, FileActions, VectorDescriptor } from './actions.js';
import { DeltaLog } from './log.js';
import { chooseLogFiles } from './log-files.js';
import { columnsOf, type DeltaColumn, requireReadable } from './schema.js';
import { countRecords, parseStatistics, partitionValue, rangeOf } from './values.js';

/** The length of a UUID in Z85. What comes before it is a folder. */
const UUID_CHARACTERS = 20;
const ZONE = /(Z|[-+]\d\d:?\d\d)$/;

class DeltaTable implements Table {
  readonly format = 'delta';
  readonly droppedColumns: TableColumn[] = [];
  readonly warnings = new Set<string>();

  constructor(
    readonly title: string,
    readonly id: Table['id'],
    readonly version: string,
    readonly columns: DeltaColumn[],
    private readonly partitionedBy: DeltaColumn[],
    readonly root: string,
    private readonly log: DeltaLog,
  ) {}

  async files(budget: FileBudget, filter?: FileFilter): Promise<DataFile[]> {
    const live = new Map<string, DataFile>();
    const tested =
      (filter?.columns as DeltaColumn[] | undefined)?.filter((at) => !this.partitionedBy.includes(at)) ?? [];
    const drop = (location: string): void => {
      const file = live.get(location);
      if (file) budget.release(file);
      live.delete(location);
    };
    const apply = ({ add, remove }: FileActions): void => {
      if (remove) {
        // A commit that changes a deletion vector adds and removes the same path, in either order.
        const location = this.locate(unescaped(remove.path));
        const vector = remove.deletionVector ? this.vectorOf(remove.deletionVector) : undefined;
        if (JSON.stringify(live.get(location)?.deletes?.vector) === JSON.stringify(vector)) drop(location);
      }
      if (!add) return;
      const file = this.fileOf(add);
      const statistics = parseStatistics(tested.length > 0 ? add.stats : undefined);
      const isWanted = filter?.mayMatch(file.constants, (column) => rangeOf(statistics, column as DeltaColumn)) ?? true;
      drop(file.location);
      if (isWanted && budget.admit(file)) live.set(file.location, file);
    };
    await this.log.replay(apply, tested);
    return [...live.values()];
  }

  private locate(path: string): string {
    if (isAbsolute(path)) return outsideLocation(path, this.root);
    return schemeOf(this.root) === 'file' ? resolve(this.root, path) : `${this.root}/${path}`;
  }

  private fileOf({ path, partitionValues, deletionVector, stats }: Add): DataFile {
    const texts = new Map(Object.entries(partitionValues ?? {}).map(([name, text]) => [name.toLowerCase(), text]));
    const constants = this.partitionedBy.map((column): PartitionColumn => {
      const { name, kind, type, physicalName } = column;
      const text = texts.get(physicalName.toLowerCase());
      const value = partitionValue(text, column);
      if (value === undefined) throw damaged(this.title, `the partition value ${text} of "${name}" is no ${type}`);
      if (type === 'timestamp' && text && !ZONE.test(text))
        this.warnings.add(`${this.title} gives no time zone for its partitions by "${name}". They were read as UTC.`);
      return { name, kind, value };
    });
    const deletes = deletionVector ? { vector: this.vectorOf(deletionVector) } : undefined;
    return {
      location: this.locate(unescaped(path)),
      constants,
      rows: countRecords(stats),
      deletes,
    };
  }

  private vectorOf({
    storageType,
    pathOrInlineDv: text,
    offset,
    sizeInBytes,
    cardinality,
  }: VectorDescriptor): DeletionVector {
    const size = { bytes: sizeInBytes, rows: cardinality };
    if (storageType === 'i') return { ...size, z85: text };
    if (storageType === 'p') return { ...size, location: this.locate(unescaped(text)), offset: offset ?? 0 };
    if (storageType !== 'u') throw unsupported(this.title, `deletion vectors of the storage type ${storageType}`);
    const hex = decodeZ85(text.slice(-UUID_CHARACTERS))?.toString('hex');
    if (hex?.length !== 32) throw damaged(this.title, `${text} names no deletion vector`);
    const name = `deletion_vector_${hex.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}.bin`;
    const folder = text.slice(0, -UUID_CHARACTERS);
    return { ...size, location: this.locate(folder ? `${folder}/${name}` : name), offset: offset ?? 0 };
  }
}

/** Follows the Delta Transaction Log Protocol, PROTOCOL.md in delta-io/delta. */
export async function openDeltaTable(found: FoundTable, { version, signal }: TableOptions): Promise<Table> {
  const title = `The Delta table ${found.root}`;
  const files = chooseLogFiles(found.names, version, title);
  const log = new DeltaLog(`${found.root}/_delta_log`, files, signal);
  const { protocol, metaData } = await log.description();
  requireReadable(protocol, metaData, title);
  const columns = columnsOf(protocol, metaData, title);
  const partitionedBy = (metaData.partitionColumns ?? []).map((name) => {
    const column = columns.find((column) => column.name.toLowerCase() === name.toLowerCase());
    if (!column) throw damaged(title, `it is partitioned by "${name}", which is not in its schema`);
    return column;
  });
  const readable = partitionedBy.filter(({ kind }) => kind !== 'other');
  return new DeltaTable(title, metaData.id, String(files.version), columns, readable, absoluteRoot(found.root), log);
}
