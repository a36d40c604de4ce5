// How a block holds one column. Shared by the TypeScript and the kernels.

/** The 16-bit rows whose value is 1; all others are 0. */
export const ONES = 0;
/** Doubles, then their 16-bit rows. */
export const SPARSE = 1;
/** Dense, padded with zeros to a multiple of four rows. */
export const DOUBLES = 2;
export const FLOATS = 3;
export const BYTES = 4;
/** Opaque bytes: set boundaries and keys. */
export const RAW = 5;

/** A directory entry: kind | count << 4 (4 bytes), address in memory or 0 (4), offset in the file (a double). */
export const ENTRY_BYTES = 16;
/** A bound column, ready for arithmetic: values or rows (4 bytes), count or -1 if dense (4), sparse values or 0 (4). */
export const BOUND_BYTES = 16;
/** Stands for a column of ones in a list of columns. */
export const INTERCEPT = -1;
/** Where a partition and one of its rows share 32 bits, the row has this many. */
export const ROW_BITS = 20;
