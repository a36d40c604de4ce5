import { readEach } from '../bytes/read-each.js';
import { damaged, readWhole } from '../lakehouse/storage.js';
import { AvroReader } from './avro.js';

// Manifest lists and manifests, by the field ids of the specification.

export const CONTENT = { data: 0, positionDeletes: 1, equalityDeletes: 2 } as const;

const STATUS = { existing: 0, added: 1, deleted: 2 } as const;
/** Snapshot ids, sizes, value and NaN counts, split offsets, and the summaries of a manifest's partitions. */
const UNUSED_FIELDS = [1, 104, 105, 108, 109, 111, 132, 137, 503, 507];
const STATISTICS_FIELDS = [110, 125, 128];

export interface Manifest {
  path: string;
  specId: number;
  holdsDeletes: boolean;
  /** What the files that it added inherit. Always 0 in format version 1. */
  sequence: number;
  /** Its added and existing files, where the list counts them. */
  liveFiles?: number;
}

/** A data file or delete file that is in the snapshot. */
export interface ContentFile {
  content: number;
  path: string;
  format: string;
  specId: number;
  /** One value for each field of the partition spec. */
  partition: unknown[];
  sequence: number;
  rows: number;
  isEncrypted: boolean;
  equalityIds: number[];
  /** The one data file that a position delete file is for, where it says so. */
  referencedPath?: string;
  statisticsOf(id: number): { min?: Buffer; max?: Buffer; nulls?: number };
}

type Optional<Value> = Value | null | undefined;

interface ListRecord {
  _500: string;
  _502: number;
  _504?: Optional<number>;
  _505?: Optional<number>;
  _515?: Optional<bigint>;
  _517?: Optional<number>;
}

interface EntryRecord {
  _0: number;
  _3?: Optional<bigint>;
  _2: {
    _100: string;
    _101: string;
    _102: object;
    _103: bigint;
    _110?: Optional<{ _121: number; _122: bigint }[]>;
    _125?: Optional<{ _126: number; _127: Buffer }[]>;
    _128?: Optional<{ _129: number; _130: Buffer }[]>;
    _131?: Optional<Buffer>;
    _134?: Optional<number>;
    _135?: Optional<(number | bigint)[]>;
    _143?: Optional<string>;
  };
}

export async function readManifestList(location: string, signal: AbortSignal | undefined): Promise<Manifest[]> {
  const manifests: Manifest[] = [];
  const bytes = await readWhole(location, signal);
  for await (const records of new AvroReader(UNUSED_FIELDS).records<ListRecord>(bytes, location)) {
    for (const { _500: path, _502: specId, _504: added, _505: existing, _515: sequence, _517: content } of records) {
      if (typeof path !== 'string') throw damaged(location, 'it is no manifest list');
      const liveFiles = typeof added === 'number' && typeof existing === 'number' ? added + existing : undefined;
      manifests.push({ path, specId, holdsDeletes: Boolean(content), sequence: Number(sequence ?? 0), liveFiles });
    }
  }
  return manifests;
}

function contentFile({ _3: sequence, _2: file }: EntryRecord, manifest: Manifest): ContentFile {
  return {
    content: file._134 ?? CONTENT.data,
    path: file._100,
    format: file._101,
    specId: manifest.specId,
    partition: Object.values(file._102),
    sequence: Number(sequence ?? manifest.sequence),
    rows: Number(file._103),
    isEncrypted: Boolean(file._131?.length),
    equalityIds: file._135?.map(Number) ?? [],
    referencedPath: file._143 ?? undefined,
    statisticsOf(id: number): ReturnType<ContentFile['statisticsOf']> {
      const nulls = file._110?.find((entry) => entry._121 === id)?._122;
      return {
        min: file._125?.find((entry) => entry._126 === id)?._127,
        max: file._128?.find((entry) => entry._129 === id)?._130,
        nulls: nulls === undefined ? undefined : Number(nulls),
      };
    },
  };
}

/** The live files of manifests whose paths have been turned into locations. */
export async function* readManifests(
  manifests: readonly Manifest[],
  withStatistics: boolean,
  signal: AbortSignal | undefined,
): AsyncGenerator<ContentFile> {
  const reader = new AvroReader(withStatistics ? UNUSED_FIELDS : [...UNUSED_FIELDS, ...STATISTICS_FIELDS]);
  const isRemote = manifests.some(({ path }) => path.includes('://'));
  for await (const [bytes, manifest] of readEach(manifests, isRemote, ({ path }) => readWhole(path, signal))) {
    let count = 0;
    for await (const records of reader.records<EntryRecord>(bytes, manifest.path)) {
      for (const record of records) {
        if (typeof record._2?._100 !== 'string' || !record._2._102) throw damaged(manifest.path, 'it is no manifest');
        if (record._0 === STATUS.deleted) continue;
        count++;
        yield contentFile(record, manifest);
      }
    }
    // An Avro file that is cut off between two blocks looks whole.
    if (count < (manifest.liveFiles ?? 0))
      throw damaged(manifest.path, 'it has fewer files than its manifest list says');
  }
}
