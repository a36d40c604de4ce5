// The data of section 5.1 of Reid and Tibshirani (2014).
import { keyOf, normalOf, uniformOf } from '../../src/simulation/draws.js';

export interface Design {
  sets: number;
  size: number;
  features: number;
}

export interface Row {
  set: string;
  case: number;
  [feature: `x${number}`]: number;
}

export interface Study {
  /** The features that have an effect. */
  truth: Set<string>;
  /** Each call makes new sets, with new intercepts and the same effects. */
  draw(sets: number): Row[];
}

const EFFECT = 2;
const INTERCEPT_DEVIATION = 2;

export function createStudy({ size, features }: Design, seed: number): Study {
  let draws = 0;
  const bits = (): number => keyOf(keyOf(keyOf(seed, size), features), draws++);
  const names = Array.from({ length: features }, (_, k) => `x${k + 1}` as const);
  const effects = names.slice(0, Math.floor(features / 10)).map(() => (uniformOf(bits()) < 0.5 ? EFFECT : -EFFECT));

  function drawSet(set: number): Row[] {
    const intercept = INTERCEPT_DEVIATION * normalOf(bits());
    const entrants = Array.from({ length: size }, () => {
      const row: Row = { set: `s${set}`, case: 0 };
      for (const name of names) row[name] = normalOf(bits());
      const eta = effects.reduce((sum, effect, k) => sum + effect * row[names[k]], intercept);
      // The first to ring of exponential clocks at the rates σ(η) are a weighted sample without replacement.
      return { row, time: -Math.log(uniformOf(bits())) * (1 + Math.exp(-eta)) };
    });
    for (const { row } of entrants.toSorted((a, b) => a.time - b.time).slice(0, Math.floor(size / 2))) row.case = 1;
    return entrants.map(({ row }) => row);
  }

  return {
    truth: new Set(names.slice(0, effects.length)),
    draw: (sets: number): Row[] => Array.from({ length: sets }, (_, set) => drawSet(set)).flat(),
  };
}
