export const coefficientsOf = (entries, intercepts = []) => ({
  indices: Int32Array.from(Object.keys(entries), Number),
  values: Float64Array.from(Object.values(entries)),
  intercepts: Float64Array.from(intercepts),
});

export const thresholdsOf = (mean, committee, quantiles) => ({
  mean,
  committee,
  quantiles: Float64Array.from(quantiles),
});

/** `entries` are coefficients by index. */
export const stepOf = (lambda, entries, rest = {}) => ({
  lambda,
  nonzero: Object.keys(entries).length,
  loglik: -100 + 1 / (1 + lambda),
  devianceRatio: 1 / (3 + lambda),
  strongSet: 3,
  kkt: 1e-7 / 3,
  converged: true,
  coefficients: coefficientsOf(entries),
  ...rest,
});

/** A made-up clogit path over the features age, smoke=now, smoke=past and dose. */
export const fittedPath = (rest = {}) => ({
  family: { name: 'clogit' },
  roles: { set: ['set'], outcome: 'case' },
  options: { standardize: true },
  coding: [
    { kind: 'number', column: 'age' },
    { kind: 'text', column: 'smoke', levels: ['never', 'now', 'past'] },
    { kind: 'number', column: 'dose' },
  ],
  readingVersion: 2,
  alpha: 1,
  gammas: [1],
  lambdaMax: 8,
  nullDeviance: 200 / 3,
  steps: [
    stepOf(8, {}, { thresholds: [thresholdsOf(0, 0, [0, 0, 0])] }),
    stepOf(4, { 0: 0.1 }, { thresholds: [thresholdsOf(4, 3, [1, 3, 8])] }),
    stepOf(2, { 0: 0.3, 1: 1 / 3, 2: -0.7 }, { thresholds: [thresholdsOf(10, 9, [5, 9, 16])] }),
  ],
  stopReason: 'grid',
  rowsRead: 110,
  rowsUsed: 100,
  setsUsed: 20,
  dropped: { rowsMissing: 6, setsWithoutCase: 1, setsWithoutControl: 0, rowsInDroppedSets: 4 },
  warnings: [],
  passes: 4,
  workingPasses: 9,
  seconds: { read: 0.1, solve: 0.2, write: 0 },
  ...rest,
});

export const validationOf = (path, min, oneSe) => ({
  measure: 'deviance',
  folds: 5,
  points: path.steps.flatMap(({ lambda }, step) =>
    path.gammas.map((gamma) => ({
      step,
      lambda,
      alpha: path.alpha,
      gamma,
      mean: 3 - step / 7,
      se: 0.1 / 3,
      isMin: step === min.step && gamma === (min.gamma ?? 1),
      is1se: step === oneSe.step && gamma === (oneSe.gamma ?? 1),
    })),
  ),
});
