import { type Cuts, partWidth, type TermCoding, type TermPart } from '../model/coding.js';
import { denseValues, type NumberColumn } from '../table/column.js';

// From raw values to a term's columns. Fitting and scoring both come here, so equal rows get equal bits.

/**
 * Column k of Harrell's restricted cubic spline with the knots t₁ … tₙ. The first is x, and then with a = tₖ, b = tₙ₋₁
 * and c = tₙ: [(x − a)₊³ − (x − b)₊³ (c − a)/(c − b) + (x − c)₊³ (b − a)/(c − b)] / (c − t₁)².
 */
function splineValue(knots: readonly number[], k: number, x: number): number {
  if (k === 0) return x;
  const [a, b, c] = [knots[k - 1], knots[knots.length - 2], knots[knots.length - 1]];
  if (x <= a) return 0;
  const range = c - knots[0];
  // Past the last knot the cubes cancel, and the line that is left loses no digits.
  if (x >= c) return ((b - a) / range) * ((c - a) / range) * (x - a + (x - b) + (x - c));
  const [u, v] = [(x - a) / range, Math.max(0, x - b) / range];
  return range * (u * u * u - v * v * v * ((c - a) / (c - b)));
}

export function bandOf({ cuts, right }: Cuts, x: number): number {
  let [low, high] = [0, cuts.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (right ? x > cuts[middle] : x >= cuts[middle]) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The value, or what stands in for a missing one. */
const filled = ({ input }: TermPart, x: number): number =>
  Number.isNaN(x) && input.kind !== 'text' ? (input.mean ?? x) : x;

/** Reports each row that a part cannot take: a log of a value that is not positive, or a band that training never saw. */
export function findMisfits(part: TermPart, column: NumberColumn, report: (row: number, value: number) => void): void {
  const { transform } = part;
  if (transform?.kind !== 'log' && transform?.kind !== 'cut') return;
  const bands = new Set(transform.kind === 'cut' ? transform.bands : []);
  const values = denseValues(column);
  for (let row = 0; row < values.length; row++) {
    const x = filled(part, values[row]);
    if (transform.kind === 'log' ? x <= 0 : !Number.isNaN(x) && !bands.has(bandOf(transform, x))) report(row, x);
  }
}

/** The only rows in which a product can differ from 0: those of its sparsest part that leaves a 0 as it is. */
function supportOf({ parts }: TermCoding, columns: readonly NumberColumn[], rows: number): Uint32Array {
  let support: Uint32Array | undefined;
  for (const [k, column] of columns.entries()) {
    const { input, transform } = parts[k];
    const keepsZeros = transform ? transform.kind === 'missing' : input.kind !== 'text';
    if (keepsZeros && column.type === 'sparse' && column.rows.length < (support?.length ?? Infinity))
      support = column.rows;
  }
  if (support) return support;
  const all = new Uint32Array(rows);
  for (let row = 0; row < rows; row++) all[row] = row;
  return all;
}

function valuesAt(column: NumberColumn, support: Uint32Array): Float64Array {
  const found = new Float64Array(support.length);
  const { values } = column;
  if (column.type === 'dense') for (let k = 0; k < found.length; k++) found[k] = values[support[k]];
  else {
    const { rows } = column;
    for (let k = 0, at = 0; k < found.length; k++) {
      while (at < rows.length && rows[at] < support[k]) at++;
      if (at < rows.length && rows[at] === support[k]) found[k] = values[at];
    }
  }
  return found;
}

const hasLevels = ({ input, transform }: TermPart): boolean => input.kind === 'text' || transform?.kind === 'cut';

/** Turns raw values into what the part's columns are made of. For levels that is the column that is 1, or NaN for none. */
function prepare(part: TermPart, values: Float64Array): void {
  const { transform } = part;
  const places = new Map(transform?.kind === 'cut' ? transform.bands.map((band, place) => [band, place]) : []);
  const skipped = hasLevels(part) && !part.allLevels ? 1 : 0;
  for (let k = 0; k < values.length; k++) {
    let x = transform?.kind === 'missing' ? Number(Number.isNaN(values[k])) : filled(part, values[k]);
    if (transform?.kind === 'log') x = Math.log(x);
    if (transform?.kind === 'cut' && !Number.isNaN(x)) x = places.get(bandOf(transform, x)) ?? Number.NaN;
    values[k] = skipped && x === 0 ? Number.NaN : x - skipped;
  }
}

/** Sorts the places of `cells` by their value, leaving out NaN. Cell c has the places starts[c] … starts[c + 1] − 1. */
function sortByCell(cells: Float64Array, width: number): { order: Int32Array; starts: Int32Array } {
  const starts = new Int32Array(width + 2);
  for (const cell of cells) if (cell >= 0) starts[cell + 2]++;
  for (let cell = 0; cell < width; cell++) starts[cell + 2] += starts[cell + 1];
  const order = new Int32Array(starts[width + 1]);
  for (let k = 0; k < cells.length; k++) if (cells[k] >= 0) order[starts[cells[k] + 1]++] = k;
  return { order, starts };
}

/** Takes one column's non-zeros, by rising row. The arrays are reused for the next column. */
export type ColumnVisitor = (feature: number, rows: Int32Array, values: Float64Array) => void;

/**
 * Visits a term's columns in order, in time that goes with their non-zeros. `columns` has each part's raw values, with
 * NaN where one is missing. Text comes as indices of its levels.
 */
export function expandTerm(
  term: TermCoding,
  columns: readonly NumberColumn[],
  rows: number,
  visit: ColumnVisitor,
): void {
  const support = supportOf(term, columns, rows);
  // A row's cell is the first of the columns that its levels allow.
  const cells = new Float64Array(support.length);
  const numeric: { values: Float64Array; stride: number; width: number; knots?: number[] }[] = [];
  let stride = 1;
  for (const [k, part] of term.parts.entries()) {
    const values = valuesAt(columns[k], support);
    prepare(part, values);
    const width = partWidth(part);
    if (hasLevels(part)) for (let at = 0; at < cells.length; at++) cells[at] += stride * values[at];
    else
      numeric.push({ values, stride, width, knots: part.transform?.kind === 'rcs' ? part.transform.knots : undefined });
    stride *= width;
  }
  const features = stride;
  if (features === 0) return;
  const { order, starts } = sortByCell(cells, features);
  const [list, products] = [new Int32Array(order.length), new Float64Array(order.length)];
  for (let feature = 0; feature < features; feature++) {
    const picks = numeric.map(({ stride, width }) => Math.floor(feature / stride) % width);
    const cell = picks.reduce((rest, pick, k) => rest - pick * numeric[k].stride, feature);
    let found = 0;
    for (let at = starts[cell]; at < starts[cell + 1]; at++) {
      const place = order[at];
      let product = 1;
      for (let k = 0; k < numeric.length; k++) {
        const { values, knots } = numeric[k];
        product *= knots ? splineValue(knots, picks[k], values[place]) : values[place];
      }
      if (product === 0) continue;
      list[found] = support[place];
      products[found++] = product;
    }
    visit(feature, list.subarray(0, found), products.subarray(0, found));
  }
}
