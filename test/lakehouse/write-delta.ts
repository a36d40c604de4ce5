import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { RoaringBitmap32 } from 'roaring-wasm';

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';

export const logName = (version, ending = 'json') => `_delta_log/${String(version).padStart(20, '0')}.${ending}`;

export function writeLog(root, name, actions) {
  mkdirSync(join(root, '_delta_log', '_sidecars'), { recursive: true });
  writeFileSync(join(root, name), actions.map((action) => `${JSON.stringify(action)}\n`).join(''));
}

export const commit = (root, version, actions) => writeLog(root, logName(version), actions);

export const protocol = (...readerFeatures) => ({
  protocol: readerFeatures.length
    ? { minReaderVersion: 3, minWriterVersion: 7, readerFeatures, writerFeatures: readerFeatures }
    : { minReaderVersion: 1, minWriterVersion: 2 },
});

/** `columns` maps each name to a type, or to [type, id, physical name]. */
export function metaData(columns, { partitionColumns = [], mode = undefined } = {}) {
  const fields = Object.entries(columns).map(([name, about]) => {
    const [type, id, physicalName] = [about].flat();
    const metadata = { 'delta.columnMapping.id': id, 'delta.columnMapping.physicalName': physicalName };
    return { name, type, nullable: true, metadata };
  });
  const schemaString = JSON.stringify({ type: 'struct', fields });
  const configuration = { 'delta.columnMapping.mode': mode };
  return { metaData: { id: 'id', format: { provider: 'parquet' }, schemaString, partitionColumns, configuration } };
}

export const add = (path, more = {}) => ({ add: { path, partitionValues: {}, size: 1, dataChange: true, ...more } });
export const remove = (path, more = {}) => ({ remove: { path, dataChange: true, ...more } });

function z85(bytes) {
  const padded = Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
  let text = '';
  for (let at = 0; at < padded.length; at += 4) {
    for (let power = 4; power >= 0; power--) text += Z85[Math.floor(padded.readUInt32BE(at) / 85 ** power) % 85];
  }
  return text;
}

function vectorBytes(rows) {
  const bitmap = new RoaringBitmap32(rows);
  bitmap.optimize();
  return Buffer.concat([Buffer.from(Uint32Array.of(1681511377, 1, 0, 0).buffer), bitmap.serialize('portable')]);
}

export function inlineVector(rows) {
  const bytes = vectorBytes(rows);
  return { storageType: 'i', pathOrInlineDv: z85(bytes), sizeInBytes: bytes.length, cardinality: rows.length };
}

/** The file, and its name in the log, of the protocol's first example. */
export const VECTOR_FILE = 'ab/deletion_vector_d2c639aa-8816-431a-aaf6-d3fe2512ff61.bin';
const VECTOR_NAME = 'ab^-aqEH.-t@S}K{vb[*k^';

/** Writes several vectors to VECTOR_FILE, and returns their descriptors. */
export function storedVectors(root, ...lists) {
  let file = Buffer.of(1);
  const descriptors = lists.map((rows) => {
    const bytes = vectorBytes(rows);
    const offset = file.length;
    const length = Buffer.from(Uint32Array.of(bytes.length).buffer).reverse();
    file = Buffer.concat([file, length, bytes, gzipSync(bytes).subarray(-8, -4).reverse()]);
    return {
      storageType: 'u',
      pathOrInlineDv: VECTOR_NAME,
      offset,
      sizeInBytes: bytes.length,
      cardinality: rows.length,
    };
  });
  mkdirSync(join(root, 'ab'), { recursive: true });
  writeFileSync(join(root, VECTOR_FILE), file);
  return descriptors;
}

const TEXT_MAP = 'MAP(VARCHAR, VARCHAR)';
const VECTOR = 'STRUCT(storageType VARCHAR, pathOrInlineDv VARCHAR, "offset" INT, sizeInBytes INT, cardinality BIGINT)';
const CHECKPOINT_COLUMNS = {
  add: `STRUCT(path VARCHAR, partitionValues ${TEXT_MAP}, size BIGINT, stats VARCHAR, deletionVector ${VECTOR})`,
  remove: `STRUCT(path VARCHAR, deletionVector ${VECTOR})`,
  metaData: `STRUCT(id VARCHAR, format STRUCT(provider VARCHAR), schemaString VARCHAR, partitionColumns VARCHAR[], configuration ${TEXT_MAP})`,
  protocol: 'STRUCT(minReaderVersion INT, minWriterVersion INT, readerFeatures VARCHAR[])',
  sidecar: 'STRUCT(path VARCHAR)',
};

/** `run` runs SQL in DuckDB. */
export async function writeCheckpoint(run, root, name, actions, codec = 'snappy') {
  const staged = '_delta_log/.staged.json';
  writeLog(root, staged, actions);
  const columns = Object.entries(CHECKPOINT_COLUMNS).map(([column, type]) => `'${column}': '${type}'`);
  await run(`copy (from read_json('${join(root, staged)}', format = 'newline_delimited', columns = {${columns}}))
    to '${join(root, name)}' (format parquet, compression ${codec})`);
}
