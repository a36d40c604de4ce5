import { clogit } from './clogit.js';
import { coxFamily } from './cox-family.js';
import type { Family, FamilyRecipe } from './family.js';

export async function makeFamily({ spec, classCodes = [] }: FamilyRecipe): Promise<Family> {
  if (spec.module === undefined) {
    if (spec.name === 'clogit') return clogit;
    if (spec.name === 'cox') return coxFamily(spec);
    if (spec.name === 'multinomial') return (await import('./multinomial-family.js')).multinomialFamily(classCodes);
  }
  const [{ resolveGlm }, { glmFamily }] = await Promise.all([import('./glm/resolve.js'), import('./glm-family.js')]);
  return glmFamily(await resolveGlm(spec));
}
