import type { IndependentColumns } from '../../../src/inference/independent-columns.js';
import { INTERCEPT } from '../../../src/prediction/model.js';
import type { Study } from '../../../src/solver/study.js';
import { someOf } from '../../../src/system/some-of.js';

export const MOST_NAMED = 30;
const MOST_EXPLAINED = 5;

export function namesOf({ variables: { names, firstFeature } }: Study, variables: Iterable<number>): string[] {
  return Array.from(variables, (variable) => names[variable - firstFeature] ?? INTERCEPT);
}

export function constantWhere({ family }: Study): string {
  if (family.conditional) return 'within every set';
  return family.shiftInvariant ? 'within every stratum or risk set' : 'in the rows used';
}

export function columnWarnings(study: Study, { constant, collinear }: IndependentColumns): string[] {
  const list = (variables: Iterable<number>): string => someOf(namesOf(study, variables), MOST_NAMED);
  const warnings = [...collinear]
    .slice(0, MOST_EXPLAINED)
    .map(([variable, parts]) => `Left out ${list([variable])}, which is collinear with ${list(parts)}.`);
  if (collinear.size > MOST_EXPLAINED)
    warnings.push(`Also left out as collinear: ${list([...collinear.keys()].slice(MOST_EXPLAINED))}.`);
  if (constant.length > 0) warnings.push(`Left out as constant ${constantWhere(study)}: ${list(constant)}.`);
  return warnings;
}
