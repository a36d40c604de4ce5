import { readEach } from '../bytes/read-each.js';
import { PATH_COLUMN, readDeletedPaths } from '../lakehouse/delete-files.js';
import type { Deletes, EqualityDeletes, TableColumn } from '../lakehouse/table.js';
import type { ContentFile } from './manifests.js';

interface DeleteFile {
  location: string;
  sequence: number;
}

/** The scope of equality deletes that were written with no partitioning. */
const EVERYWHERE = '';

function append<Item>(lists: Map<string, Item[]>, key: string, item: Item): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}

/** Equal for the files of one partition of one spec. */
const partitionKey = ({ specId, partition }: ContentFile): string =>
  JSON.stringify([
    specId,
    partition.map((value) => (value instanceof Buffer ? value.toString('hex') : value?.toString())),
  ]);

/** Which delete files apply to which data files, by the rules under "Scan Planning" in the specification. */
export class DeleteIndex {
  private readonly positionsByPath = new Map<string, DeleteFile[]>();
  /** By partition: position delete files that must be read to learn which data files they are for. */
  private readonly unread = new Map<string, DeleteFile[]>();
  private readonly equalityByPartition = new Map<string, { sequence: number; deletes: EqualityDeletes }[]>();
  /** Data files to which the same equality deletes apply share one list. */
  private readonly equalityLists = new Map<string, EqualityDeletes[]>();

  constructor(private readonly signal: AbortSignal | undefined) {}

  addPositions(file: ContentFile, location: string): void {
    const { min, max } = file.statisticsOf(PATH_COLUMN.id as number);
    const path = file.referencedPath ?? (min && max?.equals(min) ? min.toString() : undefined);
    const entry = { location, sequence: file.sequence };
    if (path === undefined) append(this.unread, partitionKey(file), entry);
    else append(this.positionsByPath, path, entry);
  }

  addEquality(file: ContentFile, location: string, columns: TableColumn[], isGlobal: boolean): void {
    const entry = { sequence: file.sequence, deletes: { location, columns } };
    append(this.equalityByPartition, isGlobal ? EVERYWHERE : partitionKey(file), entry);
  }

  async deletesOf(file: ContentFile): Promise<Deletes | undefined> {
    const { path, sequence } = file;
    const partition = partitionKey(file);
    await this.readPaths(partition);
    // A commit may delete its own rows by position, but only older rows by equality.
    const locations = this.positionsByPath.get(path)?.flatMap((at) => (at.sequence >= sequence ? at.location : []));
    const positions = locations?.length ? { path, locations } : undefined;
    const equality = this.equalityAfter(sequence, partition);
    return positions || equality.length > 0 ? { positions, equality } : undefined;
  }

  private equalityAfter(sequence: number, partition: string): EqualityDeletes[] {
    const scopes = [EVERYWHERE, partition].filter((scope) => this.equalityByPartition.has(scope));
    const later = scopes
      .flatMap((scope) => this.equalityByPartition.get(scope) ?? [])
      .filter((at) => at.sequence > sequence);
    const key = `${later.length} ${scopes.join()}`;
    const list = this.equalityLists.get(key) ?? later.map(({ deletes }) => deletes);
    this.equalityLists.set(key, list);
    return list;
  }

  private async readPaths(partition: string): Promise<void> {
    const files = this.unread.get(partition);
    if (!files) return;
    this.unread.delete(partition);
    const read = ({ location }: DeleteFile): Promise<Set<string>> => readDeletedPaths(location, this.signal);
    for await (const [paths, file] of readEach(files, files[0].location.includes('://'), read)) {
      for (const path of paths) append(this.positionsByPath, path, file);
    }
  }
}
