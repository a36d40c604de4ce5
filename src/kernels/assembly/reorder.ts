import { DOUBLES } from '../column-kinds';
import { get, getInt, put, putInt } from './access';

/** out[k] = values[order[k]], as numbers of type T. */
function gather<T>(values: usize, order: usize, count: i32, out: usize): void {
  let k = 0;
  for (; k + 4 <= count; k += 4) {
    const rows = order + (usize(k) << 2);
    const at = out + usize(k) * sizeof<T>();
    store<T>(at, get(values, load<i32>(rows)) as T);
    store<T>(at, get(values, load<i32>(rows, 4)) as T, sizeof<T>());
    store<T>(at, get(values, load<i32>(rows, 8)) as T, 2 * sizeof<T>());
    store<T>(at, get(values, load<i32>(rows, 12)) as T, 3 * sizeof<T>());
  }
  for (; k < count; k++) store<T>(out + usize(k) * sizeof<T>(), get(values, getInt(order, k)) as T);
}

/** out[targets[k]] = values[k], from numbers of type T. */
function scatter<T>(values: usize, targets: usize, count: i32, out: usize): void {
  let k = 0;
  for (; k + 4 <= count; k += 4) {
    const rows = targets + (usize(k) << 2);
    const at = values + usize(k) * sizeof<T>();
    put(out, load<i32>(rows), load<T>(at) as f64);
    put(out, load<i32>(rows, 4), load<T>(at, sizeof<T>()) as f64);
    put(out, load<i32>(rows, 8), load<T>(at, 2 * sizeof<T>()) as f64);
    put(out, load<i32>(rows, 12), load<T>(at, 3 * sizeof<T>()) as f64);
  }
  for (; k < count; k++) put(out, getInt(targets, k), load<T>(values + usize(k) * sizeof<T>()) as f64);
}

/** Picks doubles in the given order, and writes them as DOUBLES or FLOATS. */
export function gatherValues(values: usize, order: usize, count: i32, kind: i32, out: usize): void {
  if (kind === DOUBLES) gather<f64>(values, order, count, out);
  else gather<f32>(values, order, count, out);
}

/** Reads DOUBLES or FLOATS, and writes each as a double at its target. */
export function scatterValues(values: usize, kind: i32, targets: usize, count: i32, out: usize): void {
  if (kind === DOUBLES) scatter<f64>(values, targets, count, out);
  else scatter<f32>(values, targets, count, out);
}

/**
 * Sorts rows by the top `bits` of their hashes. Writes each row's partition and its position there, the rows in that
 * order, and each partition's count. `counts` starts as zeros, and has twice as many places as there are partitions.
 */
export function dealRows(
  hashes: usize,
  rows: i32,
  bits: i32,
  partition: usize,
  position: usize,
  order: usize,
  counts: usize,
): void {
  const starts = counts + (usize(4) << bits);
  for (let row = 0; row < rows; row++) {
    const part = i32(i64(get(hashes, row)) >> (32 - bits));
    putInt(partition, row, part);
    putInt(position, row, getInt(counts, part));
    putInt(counts, part, getInt(counts, part) + 1);
  }
  for (let part = 1; part < 1 << bits; part++)
    putInt(starts, part, getInt(starts, part - 1) + getInt(counts, part - 1));
  for (let row = 0; row < rows; row++)
    putInt(order, getInt(starts, getInt(partition, row)) + getInt(position, row), row);
}
