import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { pairCounter } from '../../src/families/cox/concordance.js';
import { IntervalSums } from '../../src/families/cox/interval-sums.js';
import { RISK_SET_BYTES, RiskSets } from '../../src/families/cox/risk-sets.js';
import { HEAP_ALLOCATOR } from '../../src/kernels/scratch-allocator.js';
import { sum } from '../support/arithmetic.js';
import { expectClose } from '../support/close.js';

const column = (rows, name) => Float64Array.from(rows, (row) => row[name]);
const atRisk = (row, at) => row.weight > 0 && row.stratum === at.stratum && row.start < at.stop && at.stop <= row.stop;
const diesWith = (row, at) => atRisk(row, at) && row.event && row.stop === at.stop;

function build(rows, ties) {
  const [start, stop, event, stratum] = ['start', 'stop', 'event', 'stratum'].map((name) => column(rows, name));
  return new RiskSets({ start, stop, event, stratum }, ties);
}

/** From the definition: one softmax over the whole risk set for each event. */
function bruteForce(rows, ties) {
  const found = { loglik: 0, residual: rows.map((row) => row.weight * row.event) };
  for (const name of ['product', 'score']) found[name] = rows.map(() => 0);
  for (const dead of rows.filter((row) => row.event && row.weight > 0)) {
    const tied = rows.filter((row) => diesWith(row, dead));
    const f = ties === 'efron' ? tied.indexOf(dead) / tied.length : 0;
    const share = sum(tied.map((row) => row.weight)) / tied.length;
    const set = [...rows.entries()].filter(([, row]) => atRisk(row, dead));
    const top = Math.max(...set.map(([, row]) => row.eta));
    const risks = set.map(([, row]) => row.weight * Math.exp(row.eta - top) * (tied.includes(row) ? 1 - f : 1));
    const total = sum(risks);
    const mean = sum(set.map(([, row], k) => (risks[k] / total) * row.x));
    found.loglik += dead.weight * (dead.eta - top) - share * Math.log(total);
    for (const [k, [index, row]] of set.entries()) {
      const p = risks[k] / total;
      found.residual[index] -= share * p;
      found.product[index] += share * p * (row.x - mean);
      found.score[index] += ((tied.includes(row) ? row.weight / tied.length : 0) - share * p) * (row.x - mean);
    }
  }
  return found;
}

function ours(rows, ties) {
  const sets = build(rows, ties);
  const [weight, eta, x] = ['weight', 'eta', 'x'].map((name) => column(rows, name));
  const [residual, product, score] = [0, 1, 2].map(() => eta.map(() => Number.NaN));
  const loss = sets.evaluate(weight, eta, residual);
  sets.hessianProducts(weight, eta, [eta, x], [eta.slice(), product]);
  sets.scoreResiduals(weight, eta, [x], [score]);
  return { loss, loglik: sets.saturatedLogLikelihood(weight) - loss, residual, product, score };
}

const real = (limit) => fc.noBias(fc.integer({ min: -1000, max: 1000 })).map((value) => (value * limit) / 1000);

function studies(etaLimit) {
  return fc.constantFrom(4, 30, 1000).chain((span) =>
    fc.array(
      fc
        .record({
          start: fc.noBias(fc.integer({ min: -span, max: span })),
          length: fc.noBias(fc.integer({ min: 1, max: 2 * span })),
          event: fc.constantFrom(1, 1, 0),
          stratum: fc.constantFrom(7, 7, 7, 7, -2, 100_000),
          weight: fc.constantFrom(1, 0.3, 2.5, 0),
          eta: real(etaLimit),
          x: real(2),
        })
        .map((row) => ({
          ...row,
          stop: row.start + row.length,
          ...(row.weight === 0 && { eta: Number.NaN, x: Infinity }),
        })),
      { maxLength: 200, size: 'max' },
    ),
  );
}

const check = (arbitrary, test) => fc.assert(fc.property(arbitrary, test), { seed: 4, numRuns: 25 });

describe.each(['breslow', 'efron'])('%s', (ties) => {
  it.each([2, 40, 300, 1500])('equals brute force with η up to ±%d', (limit) => {
    check(studies(limit), (rows) => {
      const found = ours(rows, ties);
      for (const [name, wanted] of Object.entries(bruteForce(rows, ties))) expectClose(found[name], wanted, 1e-11);
    });
  });

  it('has the derivatives of its loss', () => {
    check(studies(2), (rows) => {
      const [down, here, up] = [-1e-5, 0, 1e-5].map((step) =>
        ours(
          rows.map((row) => ({ ...row, eta: row.eta + step * row.x })),
          ties,
        ),
      );
      const slope = sum(rows.map((row, index) => (row.weight > 0 ? -row.x * here.residual[index] : 0)));
      expectClose((up.loss - down.loss) / 2e-5, slope, 1e-6);
      expectClose(
        down.residual.map((value, index) => (value - up.residual[index]) / 2e-5),
        here.product,
        1e-7,
      );
    });
  });

  it('has no loss at a perfect fit, however far apart the strata are', () => {
    const rows = Array.from({ length: 600 }, (_, index) => {
      const [stratum, stop] = [index % 50, 1 + (index % 4)];
      return { start: 0, stop, event: 1, stratum, weight: 1 + (index % 3), eta: 1e4 * stratum - 400 * stop, x: 0 };
    });
    expectClose(ours(rows, ties).loss, 0, 1e-11);
  });
});

it('keeps the baseline hazard where exp(η) overflows', () => {
  const sets = new RiskSets({ stop: Float64Array.of(1, 2, 3), event: [1, 1, 1] });
  const { logCumulative } = sets.baselineHazard(Float64Array.of(1, 0, 1), Float64Array.of(2000, 0, 900));
  expectClose(logCumulative, [-2000, -2000, -900], 1e-15);
});

it('has an infinite loss where η is not finite or spans too much', () => {
  const stop = Float64Array.from({ length: 50 }, (_, row) => row);
  const ones = stop.map(() => 1);
  const sets = new RiskSets({ stop, event: ones });
  for (const eta of [ones.with(3, Number.NaN), ones.with(3, Infinity), stop.map((time) => -1000 * time)]) {
    expect(sets.evaluate(ones, eta, ones.slice())).toBe(Infinity);
    expect(() => sets.hessianProducts(ones, eta, [ones], [ones.slice()])).toThrow(RangeError);
  }
});

it('sums over every run of times', () => {
  for (const times of [1, 16, 17, 64, 65, 300]) {
    const runs = Array.from({ length: times }, (_, last) =>
      Array.from({ length: last + 1 }, (_, first) => ({ first, last })),
    ).flat();
    const sums = new IntervalSums(
      Int32Array.from(column(runs, 'first')),
      Int32Array.from(column(runs, 'last')),
      times,
      HEAP_ALLOCATOR,
    );
    const ones = Float64Array.from(runs, () => 1);
    const [byTime, byRow] = [new Float64Array(times), new Float64Array(runs.length)];
    sums.sumOverRows(ones, byTime);
    expect(byTime).toEqual(byTime.map((_, time) => (time + 1) * (times - time)));
    sums.addOverTimes(
      byTime.map((_, time) => 2 * time + 1),
      ones,
      byRow,
    );
    expect(byRow).toEqual(Float64Array.from(runs, ({ first, last }) => (last + 1) ** 2 - first ** 2));
  }
});

it('counts concordant pairs as brute force does', () => {
  check(studies(5), (study) => {
    const rows = study.map((row) => ({ ...row, eta: Math.round(row.eta) }));
    const wanted = [0, 0, 0];
    for (const dead of rows.filter((row) => row.event && row.weight > 0)) {
      for (const row of rows.filter((other) => atRisk(other, dead) && !diesWith(other, dead))) {
        wanted[1 + Math.sign(row.eta - dead.eta)] += row.weight * dead.weight;
      }
    }
    const { concordant, tied, discordant } = pairCounter(
      build(rows).timeline,
      column(rows, 'weight'),
    )(column(rows, 'eta'));
    expectClose([concordant, tied, discordant], wanted, 1e-11);
  });
});

it('keeps no more bytes than it states', () => {
  const stop = Float64Array.from({ length: 100_000 }, (_, row) => row);
  const arrays = new Set();
  const collect = (value) => {
    if (ArrayBuffer.isView(value)) arrays.add(value.buffer);
    else if (typeof value === 'object') Object.values(value).forEach(collect);
  };
  collect(new RiskSets({ stop, event: stop.map(() => 1) }, 'efron'));
  const bytes = sum([...arrays].map((buffer) => buffer.byteLength));
  expect(bytes).toBeLessThanOrEqual((RISK_SET_BYTES.row + RISK_SET_BYTES.eventTime) * stop.length);
});
