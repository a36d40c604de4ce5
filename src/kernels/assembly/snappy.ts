/**
 * Decodes Snappy's elements until `output` has exactly `outputLength` bytes, and returns where they end in `input`, or −1.
 * It copies 16 bytes at a time, and so may go 64 bytes past the end of either.
 */
export function decodeSnappy(input: usize, inputLength: i32, output: usize, outputLength: i32): i32 {
  const inputEnd = input + usize(inputLength);
  const outputEnd = output + usize(outputLength);
  let at = input;
  let to = output;
  while (at < inputEnd && to < outputEnd) {
    const word = load<u32>(at++);
    const kind = word & 3;
    let length = usize((word >> 2) & 63) + 1;
    if (kind === 0) {
      if (length <= 16) v128.store(to, v128.load(at));
      else {
        if (length > 60) {
          const bytes = u32(length - 60);
          length = usize(load<u32>(at) & (u32(-1) >> (32 - 8 * bytes))) + 1;
          at += bytes;
        }
        if (at > inputEnd || length - 1 >= inputEnd - at || length > outputEnd - to) return -1;
        memory.copy(to, at, length);
      }
      at += length;
    } else {
      let distance = usize((word >> 8) & 0xffff);
      if (kind === 1) {
        length = usize((word >> 2) & 7) + 4;
        distance = usize((word & 0xe0) << 3) | (distance & 0xff);
      } else if (kind === 3) distance = usize(load<u32>(at++));
      at += kind;
      if (distance - 1 >= to - output) return -1;
      repeat(to, distance, length);
    }
    to += length;
  }
  return at <= inputEnd && to === outputEnd ? i32(at - input) : -1;
}

function repeat(to: usize, distance: usize, length: usize): void {
  const from = to - distance;
  if (distance >= 8 || distance >= length) {
    const first = load<u64>(from);
    store<u64>(to, first);
    if (distance === 8) for (let k: usize = 8; k < length; k += 8) store<u64>(to + k, first);
    else for (let k: usize = 8; k < length; k += 8) store<u64>(to + k, load<u64>(from + k));
  } else if (distance === 1) {
    const bytes = v128.load8_splat(from);
    for (let k: usize = 0; k < length; k += 16) v128.store(to + k, bytes);
  } else for (let k: usize = 0; k < length; k++) store<u8>(to + k, load<u8>(from + k));
}
