export const meanOf = (values: Float64Array): number =>
  values.reduce((total, value) => total + value, 0) / values.length;

/** The parts one after another, in a new array of this type. */
export function concatenated<Values extends Int32Array | Float64Array>(
  Type: new (length: number) => Values,
  parts: readonly ArrayLike<number>[],
): Values {
  const all = new Type(parts.reduce((length, part) => length + part.length, 0));
  let next = 0;
  for (const part of parts) {
    all.set(part, next);
    next += part.length;
  }
  return all;
}
