/** Past these a file is refused before anything is allocated for it. Each is far above what writers produce. */

export const MAX_FOOTER_BYTES = 1_000_000_000;
/** The footer is read in parts: the schema, and the entry of each row group. */
export const MAX_FOOTER_PART_BYTES = 64_000_000;
export const MAX_COLUMNS = 250_000;
export const MAX_NESTING = 64;
export const MAX_GROUP_ROWS = 2 ** 31;
export const MAX_SPLITS = 1_000_000;
export const MAX_PAGE_HEADER_BYTES = 16_000_000;
export const MAX_PAGE_BYTES = 256_000_000;
export const MAX_PAGE_VALUES = 2 ** 26;
