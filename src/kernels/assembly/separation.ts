import { add, boundCount, boundData, boundValues, get, getInt, getRow } from './access';

const CASE_ABOVE = 1;
const CONTROL_ABOVE = 2;

/** Which orders occur between a case and a control of one set. Most columns show both within a few sets. */
function ordersIn(
  table: usize,
  column: i32,
  weights: usize,
  starts: usize,
  cases: usize,
  sets: i32,
  casesAreControls: bool,
): i32 {
  const data = boundData(table, column);
  const entries = boundCount(table, column);
  const values = boundValues(table, column);
  let orders = 0;
  let entry = 0;
  for (let set = 0; set < sets && orders !== CASE_ABOVE + CONTROL_ABOVE && entry !== entries; set++) {
    if (entries >= 0) set = setHolding(getRow(data, entry), starts, set, sets);
    const firstControl = getInt(starts, set) + getInt(cases, set);
    let lowestCase: f64 = Infinity;
    let highestCase: f64 = -Infinity;
    for (let row = getInt(starts, set); row < getInt(starts, set + 1); row++) {
      let value: f64 = 0;
      if (entries < 0) value = get(data, row);
      else if (entry < entries && getRow(data, entry) === row) {
        value = values ? get(values, entry) : 1;
        entry++;
      }
      if (row < firstControl) {
        lowestCase = min(lowestCase, value);
        highestCase = max(highestCase, value);
      } else if (get(weights, row) > 0) {
        orders |= (highestCase > value ? CASE_ABOVE : 0) | (value > lowestCase ? CONTROL_ABOVE : 0);
      }
    }
    if (casesAreControls && highestCase > lowestCase && get(weights, getInt(starts, set)) > 0)
      orders = CASE_ABOVE + CONTROL_ABOVE;
  }
  return orders;
}

/** By bisection among the sets `from` … `to` − 1. */
function setHolding(row: i32, starts: usize, from: i32, to: i32): i32 {
  let low = from;
  for (let span = to - from; span > 1; span -= span >> 1) {
    if (getInt(starts, low + (span >> 1)) <= row) low += span >> 1;
  }
  return low;
}

/** Adds 1 to out[2·column] where a case lies above a control of its set, and to out[2·column + 1] where one lies below. */
export function countOrders(
  table: usize,
  count: i32,
  weights: usize,
  starts: usize,
  cases: usize,
  sets: i32,
  casesAreControls: bool,
  out: usize,
): void {
  for (let column = 0; column < count; column++) {
    const orders = ordersIn(table, column, weights, starts, cases, sets, casesAreControls);
    if (orders & CASE_ABOVE) add(out, 2 * column, 1);
    if (orders & CONTROL_ABOVE) add(out, 2 * column + 1, 1);
  }
}
