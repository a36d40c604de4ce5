import type { Study } from '../../../src/solver/study.js';
import { someOf } from '../../../src/system/some-of.js';
import { namesOf } from './name-features.js';

/** Multiples of the other rows' deviation: where standardising hides a feature, and where sums run out of digits. */
const [HIDING_EXTREME, UNSAFE_EXTREME] = [1e4, 2e10];

/** With `isPenalised`, for a fit in which the penalty applies. */
export function extremeWarnings(study: Study, isPenalised: boolean): string[] {
  const { spans, factors } = study.variables;
  const beyond = (ratio: number): number[] =>
    [...(study.usualRows ?? [])].flatMap(([variable, { deviation }]) =>
      spans[variable] > ratio * deviation ? variable : [],
    );
  const unsafe = beyond(UNSAFE_EXTREME);
  const hidden =
    isPenalised && study.standardize ? beyond(HIDING_EXTREME).filter((variable) => factors[variable] > 0) : [];
  const [variables, result] =
    unsafe.length > 0
      ? [unsafe, 'They leave the other rows too few digits, so a finite estimate can look infinite']
      : [hidden, 'They set the standard deviation, so the penalty can keep a real effect out'];
  if (variables.length === 0) return [];
  return [
    `A few values of ${someOf(namesOf(study, variables))} lie extremely far from the rest. ${result}. If they are codes, make them missing.`,
  ];
}

export const unboundedWarning = (names: string[], consequence: string): string =>
  `Separation: with no penalty, the coefficients of ${someOf(names)} grow without bound. ${consequence}`;
