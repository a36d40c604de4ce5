/** A central difference, over a step relative to x. */
export function slopeOf(f, x, relativeStep = 1e-5) {
  const step = relativeStep * (Math.abs(x) || 1);
  return (f(x + step) - f(x - step)) / (2 * step);
}

/** All that a GLM says of one row. */
export function glmAt(glm, y, eta, weight = 1) {
  const row = [y, weight, eta].map((value) => Float64Array.of(value));
  const [residual, expected, observed] = [0, 1, 2].map(() => Float64Array.of(Number.NaN));
  const loss = glm.evaluate(...row, residual);
  glm.curvature(...row, expected, 'expected');
  glm.curvature(...row, observed, 'observed');
  return { loss, residual: residual[0], expected: expected[0], observed: observed[0] };
}
