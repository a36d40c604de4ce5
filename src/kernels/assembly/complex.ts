// A complex number is a pair of doubles: its real part, and then its imaginary part.
import { advance, laneSum } from './access';

function complex(real: f64, imaginary: f64): v128 {
  return f64x2.replace_lane(f64x2.splat(real), 1, imaginary);
}

export function pairAt(vector: usize, index: i32): v128 {
  return v128.load(advance(vector, 2 * index));
}

export function realProduct(a: v128, b: v128): f64 {
  const parts = f64x2.mul(a, b);
  return f64x2.extract_lane(parts, 0) - f64x2.extract_lane(parts, 1);
}

export function times(a: v128, b: v128): v128 {
  return complex(realProduct(a, b), laneSum(f64x2.mul(a, f64x2.shuffle(b, b, 1, 0))));
}

export function quotient(a: v128, b: v128): v128 {
  const scale = 1 / laneSum(f64x2.mul(b, b));
  return times(a, f64x2.mul(b, complex(scale, -scale)));
}

/** q + p·e^{it}: the characteristic function of one draw, where `turn` is e^{it}. */
export function drawOf(p: f64, q: f64, turn: v128): v128 {
  return f64x2.add(complex(q, 0), f64x2.mul(f64x2.splat(p), turn));
}

/** p·e^{it} / (q + p·e^{it}) */
export function chanceOf(p: f64, q: f64, turn: v128): v128 {
  return quotient(f64x2.mul(f64x2.splat(p), turn), drawOf(p, q, turn));
}
