import { plusProduct } from './access';

// Read from memory, since V8 rebuilds a literal vector at each use.
const CONSTANTS = memory.data<f64>([
  Math.LOG2E,
  6755399441055744.0, // 1.5 · 2⁵²: adding it rounds to an integer, held in the low bits
  -0.6931471803691238, // −log 2, in two parts
  -1.9082149292705877e-10,
  -700,
  709,
  1,
  1.0 / 2,
  1.0 / 6,
  1.0 / 24,
  1.0 / 120,
  1.0 / 720,
  1.0 / 5040,
  1.0 / 40320,
  1.0 / 362880,
  1.0 / 3628800,
  1.0 / 39916800,
  1.0 / 479001600,
  1.0 / 6227020800.0,
]);

function constant(index: usize): v128 {
  return v128.load64_splat(CONSTANTS + (index << 3));
}

/**
 * Replaces each x by eˣ = 2ᵏ·eʳ with |r| ≤ ½ log 2, to about one unit in the last place. It may touch one element past
 * an odd length. Below −700 the result is 0, which keeps slow subnormal numbers out of later products.
 */
export function expInPlace(values: usize, length: i32): void {
  const end = values + (usize(length) << 3);
  for (let at = values; at < end; at += 16) {
    const x = f64x2.pmin(v128.load(at), constant(5));
    const shifted = plusProduct(constant(1), x, constant(0));
    const k = f64x2.sub(shifted, constant(1));
    const r = plusProduct(plusProduct(x, k, constant(2)), k, constant(3));
    const r2 = f64x2.mul(r, r);
    const r4 = f64x2.mul(r2, r2);
    const low = plusProduct(plusProduct(constant(7), r, constant(8)), r2, plusProduct(constant(9), r, constant(10)));
    const middle = plusProduct(
      plusProduct(constant(11), r, constant(12)),
      r2,
      plusProduct(constant(13), r, constant(14)),
    );
    const high = plusProduct(
      plusProduct(constant(15), r, constant(16)),
      r2,
      plusProduct(constant(17), r, constant(18)),
    );
    const series = f64x2.add(constant(6), plusProduct(r, r2, plusProduct(low, r4, plusProduct(middle, r4, high))));
    const scale = i64x2.add(i64x2.shl(shifted, 52), constant(6));
    v128.store(at, v128.andnot(f64x2.mul(series, scale), f64x2.lt(x, constant(4))));
  }
}
