import type { Batch, Source } from 'clogitnet/connectors';
import { drawCases } from '../src/simulation/draw-cases.js';
import { keyOf, normalOf, uniformOf } from '../src/simulation/draws.js';
import { hashText } from '../src/system/hash-text.js';
import type { NumberColumn } from '../src/table/column.js';

export interface EffectDesign {
  family: 'clogit' | 'cpoisson' | 'binomial' | 'gaussian';
  sets: number;
  /** A set's rows, which is 1 where there are no sets, and its cases or events. */
  size: number;
  cases: number;
  /** The exposure's coefficient, and its share of the rows. */
  truth: number;
  exposed: number;
  /** How many flags confound, and their coefficients on the exposure's log odds and on the outcome. */
  confounders: number;
  onExposure: number;
  onOutcome: number;
  /** The range of the flags' shares of the rows. */
  shares: [number, number];
  /** A hidden frailty raises every flag, and a confounder's coefficients are multiplied by an exponential draw. */
  diffuse?: boolean;
}

const FLAGS = 1000;
const CONFOUNDER_SHARES = [0.02, 0.12];
const usual = {
  family: 'clogit',
  sets: 2000,
  size: 5,
  cases: 1,
  exposed: 0.2,
  shares: [0.002, 0.15],
} satisfies Partial<EffectDesign>;
const strong = { ...usual, truth: Math.log(1.5), confounders: 20, onExposure: 0.6, onOutcome: 0.36 };
const diffuse = {
  ...strong,
  sets: 3000,
  exposed: 0.04,
  confounders: 300,
  onExposure: 0.12,
  onOutcome: 0.072,
  diffuse: true,
};

export const DESIGNS: Record<string, EffectDesign> = {
  'no-effect': { ...usual, sets: 1500, truth: 0, confounders: 30, onExposure: 0.9, onOutcome: 0.3 },
  'ratio-2': { ...usual, truth: Math.log(2), confounders: 15, onExposure: 0.8, onOutcome: 0.5 },
  weak: { ...usual, truth: 0, confounders: 20, onExposure: 0.5, onOutcome: 0.25 },
  strong: { ...strong, sets: 3000, shares: [0.001, 0.08] },
  'several-cases': { ...strong, sets: 800, size: 10, cases: 3 },
  diffuse: { ...diffuse, shares: [0.001, 0.08] },
  'small-diffuse': { ...diffuse, sets: 300, exposed: 0.2 },
  'small-many': { ...strong, sets: 300, confounders: 100 },
  'rare-exposure': { ...strong, sets: 1000, exposed: 0.005 },
  cpoisson: { ...strong, family: 'cpoisson', sets: 1000, cases: 2 },
  binomial: { ...strong, family: 'binomial', sets: 6000, size: 1 },
  gaussian: { ...strong, family: 'gaussian', sets: 3000, size: 1 },
};

const logistic = (value: number): number => 1 / (1 + Math.exp(-value));

/** The rows that hold a flag, where a row's chance is 1 − exp(−rate × its frailty). `ends` are the frailties' running sums. */
function drawFlag(ends: Float64Array, rate: number, uniform: () => number): Uint32Array {
  const ones: number[] = [];
  for (let row = 0, at = 0; ; at = ends[row++]) {
    at -= Math.log(uniform()) / rate;
    if (at >= ends[ends.length - 1]) return Uint32Array.from(ones);
    while (ends[row + 16] < at) row += 16;
    while (ends[row] < at) row++;
    ones.push(row);
  }
}

/** The intercept at which this share of the rows is expected. */
function interceptFor(eta: Float64Array, share: number): number {
  let intercept = Math.log(share / (1 - share));
  for (let step = 0; step < 6; step++)
    intercept += Math.log((share * eta.length) / eta.reduce((sum, value) => sum + logistic(intercept + value), 0));
  return intercept;
}

function drawOutcomes(
  { family, size, cases }: EffectDesign,
  eta: Float64Array,
  uniform: () => number,
  normal: () => number,
): Float64Array {
  if (family === 'gaussian') return eta.map((value) => value + 2 * normal());
  if (family === 'binomial') return eta.map((value) => Number(uniform() < logistic(value - 1.5)));
  const outcomes = new Float64Array(eta.length);
  const [chances, isCase] = [new Float64Array(size), new Uint8Array(size)];
  // A set's events fall on its rows one by one.
  const [times, atOnce] = family === 'cpoisson' ? [cases, 1] : [1, cases];
  for (let first = 0; first < eta.length; first += size)
    for (let time = 0; time < times; time++) {
      drawCases(eta.subarray(first, first + size), atOnce, uniform, chances, isCase);
      for (let row = 0; row < size; row++) outcomes[first + row] += isCase[row];
    }
  return outcomes;
}

function sourceOf(rows: number, columns: Record<string, NumberColumn>): Source {
  const read = async (name: string): Promise<NumberColumn> => columns[name];
  const text = (name: string): never => {
    throw new Error(`${name} holds numbers.`);
  };
  return {
    fields: Object.keys(columns).map((name) => ({ name, kind: name === 'set' ? 'integer' : 'number' })),
    estimatedRows: rows,
    warnings: [],
    async *batches(): AsyncGenerator<Batch> {
      yield { rows, numbers: read, exact: read, text, locate: (row) => `row ${row + 1}` };
    },
    async close() {},
  };
}

/** A study with an exposure and 1,000 flags; and the same with the true sum of the confounders' terms in their place. */
export function drawStudy(design: EffectDesign, seed: number): { source: Source; oracle: Source } {
  const rows = design.sets * design.size;
  const stream = keyOf(hashText(JSON.stringify(design)), seed);
  let drawn = 0;
  const uniform = (): number => uniformOf(keyOf(stream, drawn++));
  const normal = (): number => normalOf(keyOf(stream, drawn++));
  // A third of a χ² on three degrees of freedom has a mean of 1 and a variance of 2/3.
  const frailty = (): number => (design.diffuse ? (normal() ** 2 + normal() ** 2 + normal() ** 2) / 3 : 1);
  let total = 0;
  const ends = new Float64Array(rows).map(() => (total += frailty()));

  const [propensity, confounding] = [new Float64Array(rows), new Float64Array(rows)];
  const ones = new Uint8Array(rows).fill(1);
  const flags: Record<string, NumberColumn> = {};
  for (let flag = 0; flag < FLAGS; flag++) {
    const confounds = flag < design.confounders;
    const [least, most] = design.shares;
    const [low, high] = CONFOUNDER_SHARES;
    const share = confounds && !design.diffuse ? low + (high - low) * uniform() : least * (most / least) ** uniform();
    const holders = drawFlag(ends, -Math.log1p(-share), uniform);
    flags[`x${flag + 1}`] = { type: 'sparse', length: rows, rows: holders, values: ones.subarray(0, holders.length) };
    if (!confounds) continue;
    const strength = design.diffuse ? -Math.log(uniform()) : 1;
    for (const row of holders) {
      propensity[row] += strength * design.onExposure;
      confounding[row] += strength * design.onOutcome;
    }
  }
  const intercept = interceptFor(propensity, design.exposed);
  const exposure = propensity.map((value) => Number(uniform() < logistic(intercept + value)));
  const eta = confounding.map((value, row) => value + design.truth * exposure[row]);
  const dense = (values: Float64Array | Int32Array): NumberColumn => ({ type: 'dense', values });
  const shared = {
    ...(design.size > 1 && { set: dense(new Int32Array(rows).map((_, row) => row / design.size)) }),
    y: dense(drawOutcomes(design, eta, uniform, normal)),
    exposure: dense(exposure),
  };
  return {
    source: sourceOf(rows, { ...shared, ...flags }),
    oracle: sourceOf(rows, { ...shared, confounding: dense(confounding) }),
  };
}
