/** The numbers that parquet.thrift gives to its enumerations. */

export const MAGIC = 'PAR1';

export const PHYSICAL = { boolean: 0, int32: 1, int64: 2, int96: 3, float: 4, double: 5, bytes: 6, fixed: 7 } as const;

export const REPETITION = { required: 0, optional: 1, repeated: 2 } as const;

export const CONVERTED = {
  utf8: 0,
  list: 3,
  enum: 4,
  decimal: 5,
  date: 6,
  timeMicros: 8,
  timestampMillis: 9,
  timestampMicros: 10,
  uint8: 11,
  uint64: 14,
  json: 19,
  interval: 21,
} as const;

export const PAGE = { data: 0, dictionary: 2, dataV2: 3 } as const;

export const ENCODING = {
  plain: 0,
  plainDictionary: 2,
  rle: 3,
  bitPacked: 4,
  delta: 5,
  deltaLength: 6,
  deltaBytes: 7,
  rleDictionary: 8,
  byteStreamSplit: 9,
} as const;

export const CODEC = { none: 0, snappy: 1, gzip: 2, lzo: 3, brotli: 4, lz4: 5, zstd: 6, lz4Raw: 7 } as const;

/** The footer's key for a JSON list of the columns that a fit takes only where they are named. */
export const NOT_FEATURES = 'clogitnet.notFeatures';
