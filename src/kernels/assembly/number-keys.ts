import { advance, put, putInt } from './access';

const MAX_SAFE_INTEGER: f64 = 9007199254740991;

/** As in system/random.ts. */
function mix32(value: u32): u32 {
  let mixed = (value ^ (value >> 16)) * 0x85ebca6b;
  mixed = (mixed ^ (mixed >> 13)) * 0xc2b2ae35;
  return mixed ^ (mixed >> 16);
}

/** Returns where the digits end. */
function writeDigits(value: u64, start: usize): usize {
  let end = start + 1;
  for (let power: u64 = 10; power <= value; power *= 10) end++;
  let rest = value;
  for (let at = end; at > start; ) {
    // For 32 bits, a product gives the same tenth as a division, and sooner.
    const tenth = rest >> 32 ? rest / 10 : (rest * 0xcccccccd) >> 35;
    store<u8>(--at, 48 + u32(rest - 10 * tenth));
    rest = tenth;
  }
  return end;
}

/**
 * Writes each value's decimal text and its end, and puts its hash in its place, all as design/key-bytes.ts would.
 * The values are 64-bit integers or doubles. Gives up, with false, at one that is no whole number from 0 up.
 */
export function writeNumberKeys(values: usize, integers: bool, rows: i32, bytes: usize, ends: usize): bool {
  let at = bytes;
  putInt(ends, 0, 0);
  for (let row = 0; row < rows; row++) {
    let value = load<i64>(advance(values, row));
    if (!integers) {
      const double = reinterpret<f64>(value);
      value = double <= MAX_SAFE_INTEGER && double === floor(double) ? i64(double) : -1;
    }
    if (value < 0) return false;
    let hash: u32 = 0x811c9dc5;
    for (const end = writeDigits(value, at); at < end; at++) hash = (hash ^ load<u8>(at)) * 0x01000193;
    put(values, row, f64(mix32(hash)));
    putInt(ends, row + 1, i32(at - bytes));
  }
  return true;
}
