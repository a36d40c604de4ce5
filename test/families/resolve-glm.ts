import { resolveFamily } from '../../src/families/registry.js';

/** A GLM's descriptor and its formulas, as one object. */
export async function resolveGlm(spec) {
  const family = await resolveFamily(spec);
  return { ...family, ...family.glm };
}
