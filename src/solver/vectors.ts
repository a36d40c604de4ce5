/** a + factor·b */
export const addScaled = (a: Float64Array, factor: number, b: Float64Array): Float64Array =>
  a.map((value, k) => value + factor * b[k]);

export function difference(a: Float64Array, b: Float64Array): Float64Array {
  const out = new Float64Array(a.length);
  for (let k = 0; k < a.length; k++) out[k] = a[k] - b[k];
  return out;
}

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < a.length; k++) sum += a[k] * b[k];
  return sum;
}

/** Solves a small square system by Gaussian elimination with partial pivoting. It overwrites the rows. */
export function solveLinear(rows: number[][], target: readonly number[]): number[] {
  const size = target.length;
  for (const [a, row] of rows.entries()) row[size] = target[a];
  for (let a = 0; a < size; a++) {
    for (let b = a + 1; b < size; b++)
      if (Math.abs(rows[b][a]) > Math.abs(rows[a][a])) [rows[a], rows[b]] = [rows[b], rows[a]];
    const pivot = rows[a];
    for (let b = a + 1; b < size; b++) {
      const row = rows[b];
      const factor = row[a] / pivot[a];
      for (let c = a; c <= size; c++) row[c] -= factor * pivot[c];
    }
  }
  const solution = target.map(() => 0);
  for (let a = size - 1; a >= 0; a--) {
    let left = rows[a][size];
    for (let b = a + 1; b < size; b++) left -= rows[a][b] * solution[b];
    solution[a] = left / rows[a][a];
  }
  return solution;
}

export function countNonzero(values: Float64Array | Uint8Array): number {
  let count = 0;
  for (let k = 0; k < values.length; k++) count += Number(values[k] !== 0);
  return count;
}
