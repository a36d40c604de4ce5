/** The numbers that a family takes as outcomes. */
export interface OutcomeRange {
  words: string;
  holds(y: number): boolean;
}

export const REAL: OutcomeRange = { words: 'finite', holds: Number.isFinite };
export const PROPORTION: OutcomeRange = { words: 'from 0 to 1', holds: (y) => y >= 0 && y <= 1 };
export const NON_NEGATIVE: OutcomeRange = { words: '0 or more', holds: (y) => y >= 0 && y < Infinity };
export const POSITIVE: OutcomeRange = { words: 'above 0', holds: (y) => y > 0 && y < Infinity };

/** A descriptor's `outcomeFault`. */
export function rangeFault(family: string, { words, holds }: OutcomeRange): (y: number) => string | undefined {
  const fault = `an outcome of the ${family} family must be ${words}`;
  return (y) => (holds(y) ? undefined : fault);
}
