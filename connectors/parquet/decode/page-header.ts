import { Damage, requireWithin } from '../fault.js';
import { ENCODING } from '../format.js';
import { MAX_PAGE_BYTES, MAX_PAGE_VALUES } from '../limits.js';
import type { ThriftReader } from '../thrift.js';

export interface PageHeader {
  type: number;
  rawBytes: number;
  storedBytes: number;
  checksum: number | undefined;
  /** Nulls included. */
  values: number;
  encoding: number;
  levelEncoding: number;
  /** In a version 2 page the levels come first, and are never compressed. */
  repetitionBytes: number;
  definitionBytes: number;
  isCompressed: boolean;
  /** Flagged as plain though its two sizes differ. Arrow before 2.0 flagged compressed version 2 pages so. */
  isMisflagged: boolean;
}

/** Field numbers of PageHeader. */
const PART = { data: 5, dictionary: 7, dataV2: 8 } as const;

function readPart(reader: ThriftReader, part: number, header: PageHeader): void {
  const isV2 = part === PART.dataV2;
  for (let id = reader.field(0); id; id = reader.field(id)) {
    if (id === 1) header.values = reader.count();
    else if (id === (isV2 ? 4 : 2)) header.encoding = reader.count();
    else if (id === 3 && part === PART.data) header.levelEncoding = reader.count();
    else if (id === 5 && isV2) header.definitionBytes = reader.count();
    else if (id === 6 && isV2) header.repetitionBytes = reader.count();
    else if (id === 7 && isV2) header.isCompressed = reader.boolean();
    else reader.skip();
  }
}

export function readPageHeader(reader: ThriftReader): PageHeader {
  const header: PageHeader = {
    type: -1,
    rawBytes: -1,
    storedBytes: -1,
    checksum: undefined,
    values: 0,
    encoding: -1,
    levelEncoding: ENCODING.rle,
    repetitionBytes: 0,
    definitionBytes: 0,
    isCompressed: true,
    isMisflagged: false,
  };
  for (let id = reader.field(0); id; id = reader.field(id)) {
    if (id === 1) header.type = reader.count();
    else if (id === 2) header.rawBytes = reader.count();
    else if (id === 3) header.storedBytes = reader.count();
    else if (id === 4) header.checksum = reader.integer() >>> 0;
    else if (id === PART.data || id === PART.dictionary || id === PART.dataV2) readPart(reader, id, header);
    else reader.skip();
  }
  const levelBytes = header.repetitionBytes + header.definitionBytes;
  if (header.type < 0 || Math.min(header.rawBytes, header.storedBytes) < levelBytes) {
    throw new Damage('a page header is invalid');
  }
  requireWithin(Math.max(header.rawBytes, header.storedBytes), MAX_PAGE_BYTES, 'bytes in one page');
  requireWithin(header.values, MAX_PAGE_VALUES, 'values in one page');
  header.isMisflagged = !header.isCompressed && header.rawBytes !== header.storedBytes;
  return header;
}
