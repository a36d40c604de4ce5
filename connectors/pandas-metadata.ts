/** What pandas says of a data frame, under the key `pandas` in the metadata of Parquet and Arrow. */
export interface PandasMetadata {
  /** The columns that hold its index. */
  index: string[];
  /** Its categorical columns. */
  categories: string[];
  /** Its timedelta columns, each with the digits of a second that its unit counts. */
  durations: [name: string, digits: number][];
}

const UNITS = ['s', 'ms', 'us', 'ns'].map((unit) => `timedelta64[${unit}]`);

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

function parse(json: string): { index_columns?: unknown; columns?: unknown } | null {
  try {
    // Python writes NaN and Infinity, which JSON lacks.
    return JSON.parse(json.replace(/(?<=[:,[] ?)(?:NaN|-?Infinity)(?=[,}\]])/g, 'null'));
  } catch {
    return null;
  }
}

/** Text that is not pandas' own says nothing. */
export function readPandasMetadata(json: string | undefined): PandasMetadata {
  const frame = json === undefined ? null : parse(json);
  const columns = listOf(frame?.columns) as ({
    name?: unknown;
    field_name?: unknown;
    numpy_type?: string;
    pandas_type?: string;
  } | null)[];
  return {
    // A RangeIndex is described by an object, and has no column.
    index: listOf(frame?.index_columns).filter((name) => typeof name === 'string'),
    categories: columns.flatMap((column) =>
      column?.pandas_type === 'categorical' ? String(column.field_name ?? column.name) : [],
    ),
    durations: columns.flatMap((column): PandasMetadata['durations'] => {
      const [name, unit] = [column?.field_name ?? column?.name, UNITS.indexOf(column?.numpy_type ?? '')];
      return unit >= 0 && typeof name === 'string' ? [[name, 3 * unit]] : [];
    }),
  };
}

/** What the metadata say of each column, by its name. */
export function pandasTraits(json: string | undefined): (name: string) => { rowIndex: boolean; categories: boolean } {
  const frame = readPandasMetadata(json);
  const [index, categories] = [new Set(frame.index), new Set(frame.categories)];
  return (name) => ({ rowIndex: index.has(name), categories: categories.has(name) });
}
