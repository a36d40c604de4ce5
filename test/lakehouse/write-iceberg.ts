import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateRawSync, gzipSync } from 'node:zlib';
import avro from 'avsc';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';

/** Where the metadata say that the table is. No test has such a bucket. */
export const OLD_PLACE = 's3a://old-bucket/table';

const COMPRESSORS = {
  deflate: deflateRawSync,
  snappy(block) {
    return Buffer.concat([snappyCompress(block), gzipSync(block).subarray(-8, -4).reverse()]);
  },
  // One raw block, in a frame that does not give its content's size, as Java's do not.
  zstandard: (block) =>
    Buffer.concat([
      Buffer.from('28b52ffd0058', 'hex'),
      Buffer.from(Uint32Array.of(8 * block.length + 1).buffer, 0, 3),
      block,
    ]),
};

const long = avro.types.LongType.__with({
  fromBuffer: (bytes) => bytes.readBigInt64LE(),
  toBuffer: (value) => Buffer.from(BigInt64Array.of(BigInt(value)).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value) => typeof value === 'bigint' || Number.isInteger(value),
  compare: () => 0,
});
const encode = (schema, value) => avro.Type.forSchema(schema).toBuffer(value);

function writeAvro(path, schema, records, codec) {
  const type = avro.Type.forSchema(schema, { typeHook: (at) => (at === 'long' ? long : undefined) });
  const sync = Buffer.alloc(16, 7);
  const header = { 'avro.schema': Buffer.from(JSON.stringify(schema)), 'avro.codec': Buffer.from(codec) };
  const parts = [Buffer.from('Obj\x01'), encode({ type: 'map', values: 'bytes' }, header), sync];
  for (let first = 0; first < records.length; first += 500) {
    const some = records.slice(first, first + 500);
    const block = Buffer.concat(some.map((record) => type.toBuffer(record)));
    parts.push(encode('long', some.length), encode('bytes', COMPRESSORS[codec]?.(block) ?? block), sync);
  }
  writeFileSync(path, Buffer.concat(parts));
}

const field = (id, name, type) => ({ name, type, 'field-id': id });
const optional = (id, name, type) => ({ ...field(id, name, ['null', type]), default: null });
const record = (name, fields) => ({ type: 'record', name, fields });
const byColumn = (id, name, type) =>
  optional(id, name, {
    type: 'array',
    items: record(name, [
      field(id + (id === 110 ? 11 : 1), 'key', 'int'),
      field(id + (id === 110 ? 12 : 2), 'value', type),
    ]),
  });

const entrySchema = (spec, version) =>
  record('manifest_entry', [
    field(0, 'status', 'int'),
    optional(1, 'snapshot_id', 'long'),
    ...(version > 1 ? [optional(3, 'sequence_number', 'long')] : []),
    field(
      2,
      'data_file',
      record('r2', [
        ...(version > 1 ? [field(134, 'content', 'int')] : []),
        field(100, 'file_path', 'string'),
        field(101, 'file_format', 'string'),
        field(
          102,
          'partition',
          record(
            'r102',
            spec.map(({ avro }, k) => optional(1000 + k, `p${k}`, avro)),
          ),
        ),
        field(103, 'record_count', 'long'),
        byColumn(110, 'null_value_counts', 'long'),
        byColumn(125, 'lower_bounds', 'bytes'),
        byColumn(128, 'upper_bounds', 'bytes'),
        optional(131, 'key_metadata', 'bytes'),
        optional(135, 'equality_ids', { type: 'array', items: 'int' }),
      ]),
    ),
  ]);

const listSchema = (version) =>
  record('manifest_file', [
    field(500, 'manifest_path', 'string'),
    field(502, 'partition_spec_id', 'int'),
    field(503, 'added_snapshot_id', 'long'),
    optional(504, 'added_files_count', 'int'),
    optional(505, 'existing_files_count', 'int'),
    ...(version > 1 ? [field(517, 'content', 'int'), field(515, 'sequence_number', 'long')] : []),
  ]);

const pairs = (values) => (values ? Object.entries(values).map(([key, value]) => ({ key: Number(key), value })) : null);

/** Neighbouring ids are one double. */
export const snapshotId = (sequence) => String(9_000_000_000_000_000_000n + BigInt(sequence));

/** Writes an Iceberg table's metadata. A spec is a list of { source, transform, avro }, and `columns` maps names to [id, type]. */
export class IcebergWriter {
  manifests = [];
  snapshots = [];
  schemas = [];

  constructor(root, columns, { version = 2, specs = [[]], codec = 'deflate', location = OLD_PLACE, ...more } = {}) {
    Object.assign(this, { root, version, specs, codec, location, more });
    mkdirSync(join(root, 'metadata'), { recursive: true });
    this.setColumns(columns);
  }

  setColumns(columns) {
    const fields = Object.entries(columns).map(([name, [id, type]]) => ({ id, name, type, required: false }));
    this.schemas.push({ type: 'struct', 'schema-id': this.schemas.length, fields });
  }

  /** Each file is { path, content, spec, partition, status, sequence, rows, ids, nulls, lower, upper, format, key }. */
  commit(files, { replace = false } = {}) {
    const sequence = this.snapshots.length + 1;
    const id = BigInt(snapshotId(sequence));
    if (replace) this.manifests = [];
    for (const kind of new Set(files.map(({ content, spec = 0 }) => 2 * spec + (content ? 1 : 0)))) {
      const own = files.filter(({ content, spec = 0 }) => 2 * spec + (content ? 1 : 0) === kind);
      const entries = own.map((file) => ({
        status: file.status ?? 1,
        snapshot_id: id,
        sequence_number: file.sequence ?? null,
        data_file: {
          content: file.content ?? 0,
          file_path: /^\/|:/.test(file.path) ? file.path : `${this.location}/${file.path}`,
          file_format: file.format ?? 'PARQUET',
          partition: Object.fromEntries((file.partition ?? []).map((value, k) => [`p${k}`, value])),
          record_count: file.rows ?? 1,
          null_value_counts: pairs(file.nulls),
          lower_bounds: pairs(file.lower),
          upper_bounds: pairs(file.upper),
          key_metadata: file.key ?? null,
          equality_ids: file.ids ?? null,
        },
      }));
      const name = `metadata/${sequence}-m${kind}.avro`;
      writeAvro(join(this.root, name), entrySchema(this.specs[kind >> 1], this.version), entries, this.codec);
      this.manifests.push({
        manifest_path: `${this.location}/${name}`,
        partition_spec_id: kind >> 1,
        added_snapshot_id: id,
        added_files_count: entries.filter(({ status }) => status === 1).length,
        existing_files_count: entries.filter(({ status }) => status === 0).length,
        content: kind & 1,
        sequence_number: sequence,
      });
    }
    const list = `metadata/snap-${id}.avro`;
    writeAvro(join(this.root, list), listSchema(this.version), this.manifests, this.codec);
    this.snapshots.push({
      'snapshot-id': `#${id}`,
      'schema-id': this.schemas.length - 1,
      'manifest-list': `${this.location}/${list}`,
    });
    return this.save();
  }

  save(name = `v${this.snapshots.length}.metadata.json`, changes = {}) {
    const specs = this.specs.map((spec) =>
      spec.map(({ source, transform = 'identity' }) => ({ 'source-id': source, transform })),
    );
    const metadata = {
      'format-version': this.version,
      'table-uuid': 'one',
      location: this.location,
      ...(this.version === 1
        ? { schema: this.schemas.at(-1), 'partition-spec': specs[0] }
        : {
            schemas: this.schemas,
            'current-schema-id': this.schemas.length - 1,
            'partition-specs': specs.map((fields, id) => ({ 'spec-id': id, fields })),
          }),
      'current-snapshot-id': this.snapshots.at(-1)?.['snapshot-id'] ?? -1,
      snapshots: this.snapshots,
      ...this.more,
      ...changes,
    };
    const json = JSON.stringify(metadata).replace(/"#(\d+)"/g, '$1');
    writeFileSync(join(this.root, 'metadata', name), name.includes('.gz') ? gzipSync(json) : json);
    return this;
  }
}
