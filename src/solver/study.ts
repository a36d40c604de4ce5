import type { Family } from '../families/family.js';
import type { Heap } from '../kernels/allocators.js';
import type { Executor } from '../passes/executor.js';
import type { Variables } from '../store/variables.js';

/** All that the solver has: variables, a family, and passes over data that it never sees. */
export interface Study {
  executor: Executor;
  family: Family;
  variables: Variables;
  /** A multinomial's classes. */
  classes?: string[];
  /** Where a least-squares outcome lies far from zero, a value among its own; otherwise 0. */
  outcomeCentre: number;
  heap: Heap;
  rows: number;
  /** The store's bytes for an average column, from which the cost of a pass is judged. */
  columnBytes: number;
  /** Whether the penalty applies to standardised columns, and whether flags are among those. */
  standardize: boolean;
  standardizeFlags: boolean;
  tolerance: number;
  /** Once a fit has needed them: for each variable, the least variable of its cluster of overlapping flags. */
  flagClusters?: Int32Array;
  /** Once the whole sample is described: for each variable with extreme values, the moments of its other rows. */
  usualRows?: Map<number, { mean: number; deviation: number }>;
  /** Passes so far: over all the columns, and over working columns alone. */
  passes: { full: number; working: number };
}

/** The variables, in rising order, for which `test` holds. */
export function variablesWhere(count: number, test: (variable: number) => boolean): Int32Array {
  const found = new Int32Array(count);
  let length = 0;
  for (let variable = 0; variable < count; variable++) if (test(variable)) found[length++] = variable;
  return found.slice(0, length);
}

/** For each of `wanted`, its place in `known` or -1. Both rise. */
export function placesIn(known: Int32Array, wanted: Int32Array): Int32Array {
  const places = new Int32Array(wanted.length);
  for (let k = 0, at = 0; k < wanted.length; k++) {
    while (at < known.length && known[at] < wanted[k]) at++;
    places[k] = at < known.length && known[at] === wanted[k] ? at : -1;
  }
  return places;
}

export function unionOf(lists: readonly Int32Array[], count: number): Int32Array {
  if (lists.length === 1) return lists[0];
  const member = new Uint8Array(count);
  for (const list of lists) for (const variable of list) member[variable] = 1;
  return variablesWhere(count, (variable) => member[variable] === 1);
}

/** Picks `width` values for each place; zeros for a place of -1. */
export function pick(values: Float64Array, places: Int32Array, width: number): Float64Array {
  const picked = new Float64Array(places.length * width);
  for (let k = 0; k < places.length; k++) {
    if (places[k] >= 0) for (let j = 0; j < width; j++) picked[k * width + j] = values[places[k] * width + j];
  }
  return picked;
}

/** The reverse of `pick`: writes `width` values to each place of `out`. */
export function spread(values: Float64Array, places: Int32Array, width: number, out: Float64Array): void {
  for (let j = 0; j < width; j++)
    for (let k = 0; k < places.length; k++) out[places[k] * width + j] = values[k * width + j];
}
