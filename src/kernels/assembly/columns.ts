import { BYTES, DOUBLES, FLOATS, INTERCEPT, SPARSE } from '../column-kinds';
import { advance, boundCount, boundData, boundValues, get, getInt, getRow, padded, put } from './access';

function bind(table: usize, column: i32, data: usize, count: i32, values: usize): void {
  const at = table + (usize(column) << 4);
  store<usize>(at, data);
  store<i32>(at, count, 4);
  store<usize>(at, values, 8);
}

function clearPadding(vector: usize, rows: i32): void {
  for (let i = rows; i < padded(rows); i++) put(vector, i, 0);
}

function widen(kind: i32, source: usize, centre: f64, rows: i32, target: usize): void {
  const centres = f64x2.splat(centre);
  for (let i = 0; i < rows; i += 2) {
    let pair: v128;
    if (kind === DOUBLES) pair = v128.load(advance(source, i));
    else if (kind === FLOATS) pair = f64x2.promote_low_f32x4(v128.load64_zero(source + (usize(i) << 2)));
    else pair = f64x2.convert_low_i32x4_s(i32x4.extend_low_i16x8_u(v128.load8x8_u(source + usize(i))));
    v128.store(advance(target, i), f64x2.sub(pair, centres));
  }
  clearPadding(target, rows);
}

/**
 * Describes stored columns in `table`, so that other kernels meet only dense doubles and sparse lists. Narrow and
 * centred columns are widened into `spare`; a column that is centred has no zeros, so it is never sparse.
 * `addresses`, unless 0, overrides the directory's. Returns how many columns there was room for.
 */
export function bindColumns(
  directory: usize,
  columns: usize,
  centres: usize,
  addresses: usize,
  count: i32,
  rows: i32,
  table: usize,
  spare: usize,
  spareEnd: usize,
): i32 {
  let free = spare;
  for (let k = 0; k < count; k++) {
    const column = getInt(columns, k);
    const full = advance(free, padded(rows)) > spareEnd;
    if (column === INTERCEPT) {
      if (full) return k;
      for (let i = 0; i < rows; i++) put(free, i, 1);
      clearPadding(free, rows);
    } else {
      const entry = directory + (usize(column) << 4);
      const kind = i32(load<u32>(entry) & 15);
      const entries = i32(load<u32>(entry) >> 4);
      const data = addresses ? usize(getInt(addresses, k)) : load<usize>(entry, 4);
      if (kind !== DOUBLES && kind !== FLOATS && kind !== BYTES) {
        if (kind === SPARSE) bind(table, k, advance(data, entries), entries, data);
        else bind(table, k, data, entries, 0);
        continue;
      }
      const centre = centres ? get(centres, k) : 0;
      if (kind === DOUBLES && centre === 0) {
        bind(table, k, data, -1, 0);
        continue;
      }
      if (full) return k;
      widen(kind, data, centre, rows, free);
    }
    bind(table, k, free, -1, 0);
    free = advance(free, padded(rows));
  }
  return count;
}

/** Writes a bound column out as dense doubles. */
export function expandColumn(table: usize, column: i32, stride: i32, target: usize): void {
  const data = boundData(table, column);
  const count = boundCount(table, column);
  if (count < 0) {
    memory.copy(target, data, usize(stride) << 3);
    return;
  }
  const values = boundValues(table, column);
  memory.fill(target, 0, usize(stride) << 3);
  for (let k = 0; k < count; k++) put(target, getRow(data, k), values ? get(values, k) : 1);
}

/**
 * Rebinds columns to copies of the `kept` rows alone. `positions` gives each row's place among those, or -1.
 * Returns how many columns there was room for.
 */
export function selectRows(
  table: usize,
  count: i32,
  kept: usize,
  keptCount: i32,
  positions: usize,
  spare: usize,
  spareEnd: usize,
): i32 {
  let free = spare;
  for (let k = 0; k < count; k++) {
    const data = boundData(table, k);
    const entries = boundCount(table, k);
    const room = entries < 0 ? padded(keptCount) : padded(min(entries, keptCount));
    if (advance(free, 2 * room) > spareEnd) return k;
    if (entries < 0) {
      for (let i = 0; i < keptCount; i++) put(free, i, get(data, getInt(kept, i)));
      clearPadding(free, keptCount);
      bind(table, k, free, -1, 0);
      free = advance(free, room);
      continue;
    }
    const values = boundValues(table, k);
    const rows = advance(free, room);
    let found = 0;
    for (let e = 0; e < entries; e++) {
      const position = getInt(positions, getRow(data, e));
      if (position < 0) continue;
      store<u16>(rows + (usize(found) << 1), u16(position));
      if (values) put(free, found, get(values, e));
      found++;
    }
    bind(table, k, rows, found, values ? free : 0);
    free = advance(rows, room);
  }
  return count;
}
