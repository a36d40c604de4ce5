import { gunzipSync } from 'node:zlib';
import * as z from 'zod/mini';
import { InputError } from '../../src/errors.js';
import { ANY_ICEBERG_METADATA, type FoundTable, ICEBERG_METADATA } from '../dataset/find-table.js';
import { checked, parseJson, quoteLongIntegers } from '../lakehouse/json.js';
import { damaged, readWhole, unsupported } from '../lakehouse/storage.js';

const NEWEST_FORMAT_VERSION = 2;
const HINT = 'version-hint.text';

const snapshotId = z.pipe(z.union([z.int(), z.string()]), z.transform(String));
const schema = z.object({
  'schema-id': z.optional(z.int()),
  fields: z.array(z.object({ id: z.int(), name: z.string(), type: z.unknown() })),
});
const partitionFields = z.array(z.object({ 'source-id': z.int(), transform: z.string() }));
const snapshot = z.object({
  'snapshot-id': snapshotId,
  'schema-id': z.nullish(z.int()),
  'manifest-list': z.optional(z.string()),
  manifests: z.optional(z.array(z.string())),
  summary: z.nullish(z.record(z.string(), z.unknown())),
});

/** `schema`, `partition-spec` and a snapshot's `manifests` are those of format version 1. */
const metadata = z.object({
  'table-uuid': z.nullish(z.string()),
  location: z.string(),
  schema: z.optional(schema),
  schemas: z.optional(z.array(schema)),
  'current-schema-id': z.optional(z.int()),
  'partition-spec': z.optional(partitionFields),
  'partition-specs': z.optional(z.array(z.object({ 'spec-id': z.int(), fields: partitionFields }))),
  properties: z.nullish(z.record(z.string(), z.unknown())),
  'current-snapshot-id': z.nullish(snapshotId),
  snapshots: z.nullish(z.array(snapshot)),
});

export type Metadata = z.output<typeof metadata>;
export type Snapshot = z.output<typeof snapshot>;
export type PartitionSpec = z.output<typeof partitionFields>;

async function readMetadataFile(location: string, title: string, signal?: AbortSignal): Promise<Metadata> {
  let bytes = await readWhole(location, signal);
  try {
    if (bytes[0] === 0x1f) bytes = gunzipSync(bytes);
  } catch {
    throw damaged(location, 'it does not decompress');
  }
  const json = parseJson(quoteLongIntegers(bytes.toString()), location);
  const version = checked(z.object({ 'format-version': z.int() }), json, location)['format-version'];
  if (version > NEWEST_FORMAT_VERSION) throw unsupported(title, `format version ${version}`);
  return checked(metadata, json, location);
}

/**
 * The current metadata: the file that the user or the hint names in full, or else the one with the highest number.
 * A hint that is only a number is written after the commit, and so may be behind.
 */
export async function readMetadata(found: FoundTable, title: string, signal?: AbortSignal): Promise<Metadata> {
  const folder = `${found.root}/metadata`;
  const read = (name: string): Promise<Metadata> => readMetadataFile(`${folder}/${name}`, title, signal);
  if (found.metadata) return read(found.metadata);
  const files = found.names
    .flatMap((name) => {
      const match = ICEBERG_METADATA.exec(name);
      return match ? [{ name, number: Number(match[1] ?? match[2]) }] : [];
    })
    .sort((a, b) => b.number - a.number);
  const hint = found.names.includes(HINT) ? (await readWhole(`${folder}/${HINT}`, signal)).toString().trim() : '';
  const hinted = /^\d+-/.test(hint) ? files.find(({ name }) => name.startsWith(hint)) : undefined;
  if (hinted) return read(hinted.name);
  const unnumbered = found.names.find((name) => ANY_ICEBERG_METADATA.test(name));
  if (files.length === 0 && unnumbered) {
    throw new InputError(
      `${title} has metadata files with no number, such as ${unnumbered}, and only its catalog knows which is current. Name that metadata file in place of the folder.`,
    );
  }
  if (files.length === 0 || /^\d+-/.test(hint) || Number(hint) > files[0].number)
    throw new InputError(`${title} lacks the metadata file that its ${HINT} names. Copy the whole table.`);
  // Two files share a number after a commit that lost a race, or where a table was dropped and made again.
  const twins = files.filter(({ number }, k) => number === files[k - 1]?.number || number === files[k + 1]?.number);
  const newest = await read(files[0].name);
  for (const { name, number } of twins.filter(({ name }) => name !== files[0].name).toSpliced(2, twins.length - 4)) {
    if (number === files[0].number || (await read(name))['table-uuid'] !== newest['table-uuid']) {
      throw new InputError(
        `${title} has both ${files[0].name} and ${name}, and only its catalog knows which is current. Name that metadata file in place of the folder.`,
      );
    }
  }
  return newest;
}

/** Undefined for a table that was never written to. */
export function chooseSnapshot(metadata: Metadata, wanted: string | undefined, title: string): Snapshot | undefined {
  const current = metadata['current-snapshot-id'] ?? '-1';
  if (wanted === undefined && current === '-1') return undefined;
  const snapshots = metadata.snapshots ?? [];
  const snapshot = snapshots.find((candidate) => candidate['snapshot-id'] === (wanted ?? current));
  if (snapshot) return snapshot;
  const latest = snapshots.slice(-5).map((known) => known['snapshot-id']);
  throw new InputError(
    `${title} has no snapshot ${wanted ?? current}. ${latest.length > 0 ? `Its latest are ${latest.join(', ')}` : 'It has none'}.`,
  );
}
