import { expect, it } from 'vitest';
import { evaluateMultinomial, multinomialCurvature, multinomialProbabilities } from '../../src/families/softmax.js';
import { expectClose } from '../support/close.js';
import { slopeOf } from './numeric.js';

const columns = (values) => values.map((value) => Float64Array.of(value));

function at(y, eta, weight = 1.5) {
  const residual = columns(eta);
  const loss = evaluateMultinomial(Float64Array.of(y), Float64Array.of(weight), columns(eta), residual);
  return { loss, residual: residual.map(([value]) => value) };
}

it('has the softmax loss and its derivatives', () => {
  const eta = [0.3, -1.2, 2, 0.7];
  const probability = columns(eta);
  multinomialProbabilities(probability, 1, probability);
  const total = eta.reduce((sum, value) => sum + Math.exp(value), 0);
  const out = new Float64Array(1);
  for (const y of eta.keys()) {
    expectClose(probability[y][0], Math.exp(eta[y]) / total, 1e-15);
    expectClose(at(y, eta).loss, 1.5 * (Math.log(total) - eta[y]), 1e-14);
    for (const k of eta.keys()) {
      expectClose(at(y, eta).residual[k], -slopeOf((e) => at(y, eta.with(k, e)).loss, eta[k]), 1e-8);
      for (const l of eta.keys()) {
        multinomialCurvature(Float64Array.of(1.5), probability, k, l, out);
        expectClose(out[0], -slopeOf((e) => at(y, eta.with(l, e)).residual[k], eta[l]), 1e-8);
      }
    }
  }
});

it('stays exact at extreme η', () => {
  expect(at(1, [900, -900, 0], 1)).toEqual({ loss: 1800, residual: [-1, 1, -0] });
  const { loss, residual } = at(0, [900, 800, 0], 1);
  expectClose([loss / Math.exp(-100), residual[0] / Math.exp(-100)], [1, 1], 1e-14);
});

it('takes nothing from a row of weight 0, and refuses NaN in any other', () => {
  expect(at(0, [Number.NaN, Infinity], 0)).toEqual({ loss: 0, residual: [0, 0] });
  expect(at(0, [0, Number.NaN]).loss).toBe(Infinity);
  expect(at(0, [Number.NaN, 0]).loss).toBe(Infinity);
});
