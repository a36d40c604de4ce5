// The range and the spacing of each feature's statistic x·y, and the counts of a flag. scan-layout.ts names them.
import {
  BERNOULLI,
  EXPOSED_CASES,
  EXPOSED_CONTROLS,
  INNER_VALUES,
  NONZEROS,
  POISSON,
  ROOM_ABOVE,
  ROOM_BELOW,
  SET_CASES,
  SET_COUNTS,
  TOTAL_SIZE,
} from '../scan-layout';
import { add, advance, boundCount, boundData, boundValues, get, getInt, getRow } from './access';
import {
  anyHasSeveralCases,
  cases,
  law,
  outcome,
  rowAt,
  rows,
  setOf,
  sets,
  starts,
  valueAt,
  weights,
} from './scan-null';

/** For entries `from` … `to` − 1, which are all that the column has in this set. */
function addRoomInSet(set: i32, list: usize, values: usize, from: i32, to: i32, out: usize): void {
  const start = getInt(starts, set);
  const firstControl = start + getInt(cases, set);
  const weight = get(weights, start);
  let split = from;
  while (split < to && rowAt(list, split) < firstControl) split++;
  // Rows without an entry have the value 0.
  const zeroCases = f64(firstControl - start - (split - from));
  const zeroControls = f64(getInt(starts, set + 1) - firstControl - (to - split));
  if (!values && law !== SET_COUNTS) {
    add(out, ROOM_ABOVE, weight * min(zeroCases, f64(to - split)));
    add(out, ROOM_BELOW, weight * min(zeroControls, f64(split - from)));
    return;
  }
  for (let side = 0; side < 2; side++) {
    const sign: f64 = side === 0 ? 1 : -1;
    let lowestCase: f64 = zeroCases > 0 ? 0 : Infinity;
    let highest: f64 = zeroControls > 0 ? 0 : -Infinity;
    for (let k = from; k < split; k++) lowestCase = min(lowestCase, sign * valueAt(values, k));
    for (let k = split; k < to; k++) highest = max(highest, sign * valueAt(values, k));
    let room: f64 = 0;
    if (law === SET_COUNTS) {
      // Every event could move to the set's highest row.
      if (zeroCases > 0) highest = max(highest, 0);
      for (let k = from; k < split; k++) highest = max(highest, sign * valueAt(values, k));
      for (let i = start, k = from; i < firstControl; i++) {
        const x = k < split && rowAt(list, k) === i ? sign * valueAt(values, k++) : 0;
        room += get(outcome, i) * (highest - x);
      }
    } else {
      // No case gains more than by changing places with the highest control, and no control more than with the lowest case.
      let ofControls = zeroControls * max(0, -lowestCase);
      room = zeroCases * max(0, highest);
      for (let k = from; k < split; k++) room += max(0, highest - sign * valueAt(values, k));
      for (let k = split; k < to; k++) ofControls += max(0, sign * valueAt(values, k) - lowestCase);
      room = min(room, ofControls);
    }
    add(out, side === 0 ? ROOM_ABOVE : ROOM_BELOW, weight * room);
  }
}

function addRoomInRow(x: f64, y: f64, weight: f64, out: usize): void {
  add(out, x > 0 ? ROOM_BELOW : ROOM_ABOVE, weight * abs(x) * y);
  add(out, x > 0 ? ROOM_ABOVE : ROOM_BELOW, law === BERNOULLI ? weight * abs(x) * (1 - y) : Infinity);
}

function describeFeature(list: usize, values: usize, entries: i32, least: f64, most: f64, out: usize): void {
  const hasRoom = law === BERNOULLI || law === POISSON;
  let inner = 0;
  let nonzeros = 0;
  let size: f64 = 0;
  let exposedCases: f64 = 0;
  let exposedControls: f64 = 0;
  for (let k = 0; k < entries; k++) {
    const x = valueAt(values, k);
    if (x === 0) continue;
    const row = rowAt(list, k);
    const y = get(outcome, row);
    const weight = get(weights, row);
    inner += i32(x > least && x < most);
    nonzeros++;
    size += abs(x);
    exposedCases += weight * y;
    exposedControls += weight * (law === BERNOULLI ? 1 - y : f64(y === 0));
    if (hasRoom && weight > 0) addRoomInRow(x, y, weight, out);
  }
  add(out, INNER_VALUES, f64(inner));
  add(out, NONZEROS, f64(nonzeros));
  add(out, TOTAL_SIZE, size);
  add(out, EXPOSED_CASES, exposedCases);
  add(out, EXPOSED_CONTROLS, exposedControls);
  for (let from = 0, to = 0; sets > 0 && from < entries; from = to) {
    const set = getInt(setOf, rowAt(list, from));
    const end = getInt(starts, set + 1);
    while (to < entries && rowAt(list, to) < end) to++;
    addRoomInSet(set, list, values, from, to, out);
  }
}

/** The same for a flag where every set has one case, which is its first row. */
function describeFlag(list: usize, entries: i32, out: usize): void {
  let above: f64 = 0;
  let below: f64 = 0;
  let exposedCases: f64 = 0;
  let exposedControls: f64 = 0;
  for (let k = 0, before = -1; k < entries; k++) {
    const row = getRow(list, k);
    const set = getInt(setOf, row);
    const weight = get(weights, row);
    if (get(outcome, row) === 0) {
      exposedControls += weight;
      above += weight * f64(i32(set !== before));
    } else {
      const controls = getInt(starts, set + 1) - row - 1;
      exposedCases += weight;
      if (k + controls >= entries || getRow(list, k + controls) !== row + controls) below += weight;
    }
    before = set;
  }
  add(out, ROOM_ABOVE, above);
  add(out, ROOM_BELOW, below);
  add(out, NONZEROS, f64(entries));
  add(out, TOTAL_SIZE, f64(entries));
  add(out, EXPOSED_CASES, exposedCases);
  add(out, EXPOSED_CONTROLS, exposedControls);
}

/** Adds to records that are `width` apart. `ranges` has each column's least and greatest value. */
export function describeFeatures(table: usize, count: i32, ranges: usize, out: usize, width: i32): void {
  for (let column = 0; column < count; column++) {
    const entries = boundCount(table, column);
    if (entries === 0) continue;
    const data = boundData(table, column);
    const least = get(ranges, 2 * column);
    const most = get(ranges, 2 * column + 1);
    const values = boundValues(table, column);
    const record = advance(out, column * width);
    if (entries < 0) describeFeature(0, data, rows, least, most, record);
    else if (!values && most === 1 && law === SET_CASES && !anyHasSeveralCases) describeFlag(data, entries, record);
    else describeFeature(data, values, entries, least, most, record);
  }
}
