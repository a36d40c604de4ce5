import type { FoundTable } from '../dataset/find-table.js';
import type { PartitionColumn } from '../dataset/partition-columns.js';
import { absoluteRoot, damaged, unsupported } from '../lakehouse/storage.js';
import type { DataFile, FileBudget, FileFilter, Table, TableOptions } from '../lakehouse/table.js';
import type { ValueRange } from '../where/ranges.js';
import { DeleteIndex } from './delete-index.js';
import { locator } from './locations.js';
import { CONTENT, type ContentFile, type Manifest, readManifestList, readManifests } from './manifests.js';
import { chooseSnapshot, type Metadata, type PartitionSpec, readMetadata, type Snapshot } from './metadata.js';
import { columnsOf, type IcebergColumn } from './schema.js';
import { partitionValue, periodBounds, statisticsRange } from './values.js';

class IcebergTable implements Table {
  readonly format = 'iceberg';
  readonly id: Table['id'];
  readonly root: string;
  readonly version: string | undefined;
  readonly columns: IcebergColumn[];
  readonly droppedColumns: IcebergColumn[] = [];
  readonly warnings = new Set<string>();
  private readonly byId: Map<number, IcebergColumn>;
  private readonly specs: Map<number, PartitionSpec>;
  private readonly snapshot: Snapshot | undefined;
  private readonly locate: (path: string) => string;

  constructor(
    readonly title: string,
    found: FoundTable,
    metadata: Metadata,
    private readonly options: TableOptions,
  ) {
    this.id = metadata['table-uuid'];
    this.root = absoluteRoot(found.root);
    this.snapshot = chooseSnapshot(metadata, options.version, title);
    this.version = this.snapshot?.['snapshot-id'];
    // As in Spark, a snapshot that is asked for has the columns of its time.
    const schemaId = options.version === undefined ? undefined : this.snapshot?.['schema-id'];
    const { columns, others } = columnsOf(metadata, schemaId, title);
    this.columns = columns;
    this.byId = new Map([...columns, ...others].map((column) => [column.id, column]));
    const specs = metadata['partition-specs'] ?? [{ 'spec-id': 0, fields: metadata['partition-spec'] ?? [] }];
    this.specs = new Map(specs.map((spec) => [spec['spec-id'], spec.fields]));
    this.locate = locator(found, metadata.location, this.snapshot?.['manifest-list']);
  }

  async files(budget: FileBudget, filter?: FileFilter): Promise<DataFile[]> {
    const manifests = await this.manifests();
    const index = await this.indexDeletes(manifests.filter(({ holdsDeletes }) => holdsDeletes));
    const dataManifests = manifests.filter(({ holdsDeletes }) => !holdsDeletes);
    const files: DataFile[] = [];
    for await (const file of readManifests(dataManifests, filter !== undefined, this.options.signal)) {
      if (file.content !== CONTENT.data) throw damaged(this.title, `a manifest of data lists the deletes ${file.path}`);
      const constants = this.constantsOf(file);
      if (filter?.mayMatch(constants, (column) => this.rangeOf(file, column as IcebergColumn)) === false) continue;
      const kept = {
        location: this.locationOf(file),
        constants,
        rows: file.rows,
        deletes: await index?.deletesOf(file),
      };
      if (budget.admit(kept)) files.push(kept);
    }
    return files;
  }

  private async manifests(): Promise<Manifest[]> {
    if (!this.snapshot) return [];
    const { 'manifest-list': list, manifests: paths, summary } = this.snapshot;
    if (list === undefined) {
      if (!paths) throw damaged(this.title, 'its snapshot has no manifests');
      if (this.specs.size > 1) throw unsupported(this.title, 'several partition specs without a manifest list');
      const [specId] = this.specs.keys();
      return paths.map((path) => ({ path: this.locate(path), specId, holdsDeletes: false, sequence: 0 }));
    }
    const manifests = await readManifestList(this.locate(list), this.options.signal);
    if (manifests.length === 0 && Number(summary?.['total-records']) > 0)
      throw damaged(this.locate(list), 'it is cut off');
    const live = manifests.filter(({ liveFiles }) => liveFiles !== 0);
    return live.map((manifest) => ({ ...manifest, path: this.locate(manifest.path) }));
  }

  private async indexDeletes(manifests: readonly Manifest[]): Promise<DeleteIndex | undefined> {
    if (manifests.length === 0) return undefined;
    const index = new DeleteIndex(this.options.signal);
    for await (const file of readManifests(manifests, true, this.options.signal)) {
      const location = this.locationOf(file);
      if (file.content === CONTENT.positionDeletes) index.addPositions(file, location);
      else if (file.content === CONTENT.equalityDeletes && file.equalityIds.length > 0) {
        const columns = file.equalityIds.map((id) => this.keyColumn(id));
        const isGlobal = this.specOf(file).every(({ transform }) => transform === 'void');
        index.addEquality(file, location, columns, isGlobal);
      } else throw damaged(this.title, `${file.path} is neither position deletes nor equality deletes with columns`);
    }
    return index;
  }

  private keyColumn(id: number): IcebergColumn {
    const column = this.byId.get(id);
    if (!column || column.kind === 'other')
      throw unsupported(this.title, `equality deletes by the nested or opaque field ${id}`);
    if (!this.columns.includes(column) && !this.droppedColumns.includes(column)) this.droppedColumns.push(column);
    return column;
  }

  private locationOf({ path, format, isEncrypted }: ContentFile): string {
    if (String(format).toUpperCase() !== 'PARQUET') throw unsupported(this.title, `files in the format ${format}`);
    if (isEncrypted) throw unsupported(this.title, 'encryption');
    return this.locate(path);
  }

  private specOf({ specId, partition, path }: ContentFile): PartitionSpec {
    const spec = this.specs.get(specId);
    if (spec?.length !== partition.length) throw damaged(this.title, `${path} does not fit partition spec ${specId}`);
    return spec;
  }

  /** A file that was added from a Hive table lacks the columns that it is partitioned by. */
  private constantsOf(file: ContentFile): PartitionColumn[] {
    return this.specOf(file).flatMap(({ transform, 'source-id': id }, k) => {
      const column = this.byId.get(id);
      if (transform !== 'identity' || !column || column.kind === 'other') return [];
      return { name: column.name, kind: column.kind, value: partitionValue(file.partition[k], column) };
    });
  }

  private rangeOf(file: ContentFile, column: IcebergColumn): ValueRange {
    const range = statisticsRange(file, column);
    for (const [k, { transform, 'source-id': id }] of this.specOf(file).entries()) {
      if (id === column.id) range.bounds ??= periodBounds(transform, file.partition[k], column);
    }
    return range;
  }
}

/** Follows the Iceberg Table Spec, format/spec.md in apache/iceberg, for format versions 1 and 2. */
export async function openIcebergTable(found: FoundTable, options: TableOptions): Promise<Table> {
  const title = `The Iceberg table ${found.root}`;
  return new IcebergTable(title, found, await readMetadata(found, title, options.signal), options);
}
