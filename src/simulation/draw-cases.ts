/** Fills `chances` with σ(η + t), for a t at which they add up to about `cases`. */
function calibrateChances(eta: Float64Array, cases: number, chances: Float64Array): void {
  const margin = Math.log(eta.length) + 2;
  let [low, high] = [Infinity, -Infinity];
  for (const value of eta) {
    low = Math.min(low, -value - margin);
    high = Math.max(high, -value + margin);
  }
  for (;;) {
    const shift = (low + high) / 2;
    let total = 0;
    for (let row = 0; row < eta.length; row++) {
      chances[row] = 1 / (1 + Math.exp(-eta[row] - shift));
      total += chances[row];
    }
    if (Math.abs(total - cases) < 0.25) return;
    if (total < cases) low = shift;
    else high = shift;
  }
}

/**
 * Leaves 1 in `isCase` for `cases` of a set's rows, each such choice with a chance in proportion to exp(Σ η). That is
 * the law of independent draws at σ(η + t) given their total, for any t, so draw until the total is right.
 */
export function drawCases(
  eta: Float64Array,
  cases: number,
  uniform: () => number,
  chances: Float64Array,
  isCase: Uint8Array,
): void {
  calibrateChances(eta, cases, chances);
  for (let total = -1; total !== cases; ) {
    total = 0;
    for (let row = 0; row < eta.length; row++) {
      isCase[row] = uniform() < chances[row] ? 1 : 0;
      total += isCase[row];
    }
  }
}
