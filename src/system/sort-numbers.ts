const LONGEST_INSERTION = 16;

/**
 * A sorted copy of finite numbers. They are dealt into as many equal bins as there are numbers, which leaves little to
 * do within each: several times as fast as the built-in sort for a smooth distribution, and no worse for any other.
 */
export function sortedCopy(values: Float64Array): Float64Array {
  const count = values.length;
  let least = Infinity;
  let most = -Infinity;
  for (let k = 0; k < count; k++) {
    if (values[k] < least) least = values[k];
    if (values[k] > most) most = values[k];
  }
  const scale = (count - 1) / (most - least);
  if (!(scale > 0 && scale < Infinity)) return values.slice().sort();
  const ends = new Int32Array(count + 1);
  for (let k = 0; k < count; k++) ends[(((values[k] - least) * scale) | 0) + 1]++;
  for (let bin = 1; bin <= count; bin++) ends[bin] += ends[bin - 1];
  const sorted = new Float64Array(count);
  for (let k = 0; k < count; k++) sorted[ends[((values[k] - least) * scale) | 0]++] = values[k];
  for (let bin = 0, start = 0; bin < count; start = ends[bin++]) {
    if (ends[bin] - start > LONGEST_INSERTION) sortUnlessEqual(sorted.subarray(start, ends[bin]));
  }
  for (let k = 1; k < count; k++) {
    const value = sorted[k];
    let at = k;
    for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
    sorted[at] = value;
  }
  return sorted;
}

function sortUnlessEqual(values: Float64Array): void {
  let k = 1;
  while (k < values.length && values[k] === values[0]) k++;
  if (k < values.length) values.sort();
}
