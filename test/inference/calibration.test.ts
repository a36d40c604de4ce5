import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { InputError } from '../../src/errors.js';
import { calibrate, calibratedP } from '../../src/inference/calibration.js';
import { lacksShared, sharedPath } from '../support/shared.js';

const named = (pairs) => pairs.map(([coefficient, se], k) => ({ feature: `c${k}`, coefficient, se }));

describe('calibration by negative controls', () => {
  it.skipIf(lacksShared)('gives the published study its known answers', () => {
    const lines = readFileSync(sharedPath('studies/gi-bleed-estimates.csv'), 'utf8').trim().split('\n').slice(1);
    const rows = lines.map((line) => {
      const [control, coefficient, se] = line.split(',').slice(-3).map(Number);
      return { feature: line.split('"')[1], control, coefficient, se };
    });
    const { calibration } = calibrate(rows.filter(({ control }) => control === 1));
    expect(calibration.mean).toBeCloseTo(0.90014, 4);
    expect(calibration.sd).toBeCloseTo(0.34473, 4);
    expect(calibration.significant).toBe(33);
    const { coefficient, se } = rows.find(({ control }) => control === 0);
    expect(calibratedP(calibration, coefficient, se)).toBeCloseTo(0.7086, 4);
  });

  it('has the closed form where the errors are equal, and no spread where they explain it all', () => {
    const values = [1, 2, 3, 4, 5];
    const wide = calibrate(named(values.map((value) => [value, 1]))).calibration;
    expect(wide.mean).toBeCloseTo(3, 10);
    expect(wide.sd).toBeCloseTo(1, 9);
    expect(calibrate(named(values.map((value) => [value, 2]))).calibration.sd).toBe(0);
  });

  it('takes the higher of two peaks', () => {
    const precise = [
      [0, 0.01],
      [0, 0.01],
    ];
    const { calibration } = calibrate(named([...precise, [5, 1], [-5, 1], [6, 1], [-6, 1]]));
    expect(calibration.sd).toBeGreaterThan(3);
  });

  it('warns below 10 usable controls and refuses below 5', () => {
    const some = (count) => Array.from({ length: count }, (_, k) => [k / 10, 0.2]);
    expect(calibrate(named(some(10))).warnings).toEqual([]);
    const { warnings } = calibrate(named([...some(9), [Infinity, Number.NaN]]));
    expect(warnings).toEqual([expect.stringMatching(/leaves out 1 .*c9/), expect.stringMatching(/Only 9/)]);
    expect(() => calibrate(named([...some(4), [Number.NaN, 1]]))).toThrow(InputError);
  });
});
