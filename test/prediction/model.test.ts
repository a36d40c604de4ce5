import { describe, expect, it } from 'vitest';
import { chooseFit } from '../../src/prediction/choose-fit.js';
import { createModel } from '../../src/prediction/model.js';
import { coefficientsOf, fittedPath, stepOf, thresholdsOf, validationOf } from '../support/fitted-path.js';

const plain = fittedPath();

describe('coefficients', () => {
  it('default to the 1-SE choice', () => {
    const model = createModel({ ...plain, validation: validationOf(plain, { step: 2 }, { step: 1 }) });
    expect([model.lambdaMin, model.lambda1se]).toEqual([2, 4]);
    expect(model.coefficients()).toEqual({ age: 0.1 });
    expect(model.coefficients({ lambda: 'min' })).toEqual({ age: 0.3, 'smoke=now': 1 / 3, 'smoke=past': -0.7 });
  });

  it('need a number without cross-validation, unless there is one step', () => {
    expect(() => createModel(plain).coefficients()).toThrow('--lambda must be a number from 2 to 8');
    expect(createModel(fittedPath({ steps: [plain.steps[1]] })).coefficients()).toEqual({ age: 0.1 });
  });

  it('are linear in λ between steps, as are thresholds', () => {
    expect(createModel(plain).coefficients({ lambda: 2.5 })).toEqual({
      age: expect.closeTo(0.25, 14),
      'smoke=now': expect.closeTo(0.25, 14),
      'smoke=past': expect.closeTo(-0.525, 14),
    });
    expect(chooseFit(plain, { lambda: 2.5 }).thresholds).toEqual(thresholdsOf(8.5, 7.5, [4, 7.5, 14]));
  });

  it('exist above the path only where it starts at the null model', () => {
    expect(createModel(plain).coefficients({ lambda: 99 })).toEqual({});
    const unpenalized = fittedPath({ steps: [stepOf(8, { 3: 2 })] });
    expect(createModel(unpenalized).coefficients({ lambda: 99 })).toEqual({ dose: 2 });
    for (const [path, lambda] of [
      [plain, 1.9],
      [plain, Number.NaN],
      [{ ...unpenalized, alpha: 0 }, 99],
      [fittedPath({ steps: plain.steps.slice(1) }), 5],
    ]) {
      expect(() => chooseFit(path, { lambda })).toThrow('is outside the path');
    }
  });

  it('follow γ in a relaxed fit', () => {
    const thresholds = [8, 4, 2].map((value) => thresholdsOf(value, value, [value]));
    const steps = [stepOf(4, { 0: 0.1 }, { relaxed: coefficientsOf({ 0: 0.7 }), thresholds })];
    const path = fittedPath({ gammas: [0, 0.5, 1], steps });
    path.validation = validationOf(path, { step: 0, gamma: 0 }, { step: 0, gamma: 0.5 });
    const model = createModel(path);
    expect(model.coefficients({ lambda: 'min' })).toEqual({ age: 0.7 });
    expect(model.coefficients({ lambda: 4 })).toEqual({ age: 0.1 });
    expect(model.coefficients({ gamma: 0.3 })).toEqual({ age: 0.3 * 0.1 + (1 - 0.3) * 0.7 });
    expect(chooseFit(path, { gamma: 0.125 }).thresholds.mean).toBe(7);
    expect(() => chooseFit(plain, { lambda: 4, gamma: 0.5 })).toThrow('--relax');
  });

  it('are by class for a multinomial', () => {
    const steps = [stepOf(1, {}, { coefficients: coefficientsOf({ 0: 1, 1: 2, 7: 3 }, [4, 5]) })];
    const model = createModel(fittedPath({ classes: ['a', 'b'], steps }));
    expect(model.coefficients({ class: 'b' })).toEqual({ '(Intercept)': 5, age: 2, dose: 3 });
    expect(() => model.coefficients()).toThrow('class must be one of a, b');
  });
});
