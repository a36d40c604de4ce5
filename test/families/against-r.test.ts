import { expect, it } from 'vitest';
import { pairCounter } from '../../src/families/cox/concordance.js';
import { RiskSets } from '../../src/families/cox/risk-sets.js';
import { LIKELIHOOD_SUMS } from '../../src/families/glm/glm.js';
import { evaluateMultinomial } from '../../src/families/softmax.js';
import { fixtureCases, fixtureRows } from '../fixtures/load.js';
import { dot } from '../support/arithmetic.js';
import { expectClose } from '../support/close.js';
import { resolveGlm } from './resolve-glm.js';

const stratumCode = (row, { set }) => (set ? row[set[0]].charCodeAt(0) : 0);

function study(file, options) {
  const rows = fixtureRows(file);
  const column = (name, otherwise = 1) => Float64Array.from(rows, (row) => row[name] ?? otherwise);
  const etaOf = (coefficients) =>
    Object.entries(coefficients).reduce(
      (eta, [name, value]) => column(name).map((x, row) => eta[row] + x * value),
      column(options.offset, 0),
    );
  const riskSets = () =>
    new RiskSets(
      {
        stop: column(options.time),
        start: options.start && column(options.start),
        event: column(options.outcome),
        stratum: rows.map((row) => stratumCode(row, options)),
      },
      options.ties,
    );
  return { rows, column, etaOf, riskSets, weight: column(options.weights), blank: () => new Float64Array(rows.length) };
}

function inverse(matrix) {
  const rows = matrix.map((row, i) => [...row, ...row.map((_, j) => Number(i === j))]);
  for (const i of rows.keys()) {
    const pivot = rows[i].map((value) => value / rows[i][i]);
    for (const [k, row] of rows.entries()) rows[k] = k === i ? pivot : row.map((value, j) => value - row[i] * pivot[j]);
  }
  return rows.map((row) => row.slice(rows.length));
}

const covarianceOf = (columns, products) => inverse(columns.map((x) => products.map((product) => dot(x, product))));
const errorsOf = (covariance, dispersion = 1) => covariance.map((row, j) => Math.sqrt(row[j] * dispersion));
const coefficientsOf = (estimates) => Object.fromEntries(estimates.map((row) => [row.feature, row.coefficient]));

const unpenalized = fixtureCases('unpenalized').filter(
  ([, { options }]) => !options.firth && options.family !== 'clogit',
);
const penalized = fixtureCases('penalized');
const ofFamily = (cases, name) => cases.filter(([, { options }]) => options.family === name);

it.each(unpenalized.filter(([, { options }]) => options.family !== 'cox'))(
  '%s agrees with glm',
  async (_name, wanted) => {
    const { family: name, link, theta, power, outcome } = wanted.options;
    const glm = await resolveGlm({ name, link, theta, power });
    const { column, etaOf, weight, blank } = study(wanted.data, wanted.options);
    const [y, eta, residual, curvature] = [column(outcome), etaOf(coefficientsOf(wanted.estimates)), blank(), blank()];
    const deviance = 2 * glm.evaluate(y, weight, eta, residual);
    expectClose(deviance, wanted.deviance, 1e-10);

    const sums = new Float64Array(LIKELIHOOD_SUMS);
    for (const block of [[0, 50], [50]]) glm.addLikelihoodSums(y.subarray(...block), weight.subarray(...block), sums);
    glm.addLikelihoodSums(Float64Array.of(Number.NaN), Float64Array.of(0), sums);
    if (wanted.loglik === null) expect(glm.logLikelihood(deviance, sums)).toBeNaN();
    else expectClose(glm.logLikelihood(deviance, sums), wanted.loglik, 1e-10);

    const columns = wanted.estimates.map(({ feature }) => column(feature));
    for (const x of columns) expectClose(dot(x, residual), 0, 1e-7);
    glm.curvature(y, weight, eta, curvature, 'expected');
    const pearson = dot(
      residual,
      residual.map((value, row) => value / curvature[row]),
    );
    expectClose(glm.dispersion === 'estimated' ? pearson / (y.length - columns.length) : 1, wanted.dispersion, 1e-8);
    for (const [kind, field] of [
      ['expected', 'se'],
      ['observed', 'observedSe'],
    ]) {
      glm.curvature(y, weight, eta, curvature, kind);
      const covariance = covarianceOf(
        columns,
        columns.map((x) => x.map((value, row) => value * curvature[row])),
      );
      expectClose(
        errorsOf(covariance, wanted.dispersion),
        wanted.estimates.map((row) => row[field]),
        1e-8,
      );
    }
  },
);

it.each(ofFamily(unpenalized, 'cox'))('%s agrees with coxph', (_name, wanted) => {
  const { rows, column, etaOf, riskSets, weight, blank } = study(wanted.data, wanted.options);
  const [sets, eta, residual] = [riskSets(), etaOf(coefficientsOf(wanted.estimates)), blank()];
  expectClose(sets.saturatedLogLikelihood(weight) - sets.evaluate(weight, eta, residual), wanted.loglik, 1e-10);
  const { concordant, discordant, tied } = pairCounter(sets.timeline, weight)(eta);
  expectClose((concordant + tied / 2) / (concordant + discordant + tied), wanted.concordance, 1e-10);

  const columns = wanted.estimates.map(({ feature }) => column(feature));
  for (const x of columns) expectClose(dot(x, residual), 0, 1e-7);
  const outs = columns.map(blank);
  sets.hessianProducts(weight, eta, columns, outs);
  const covariance = covarianceOf(columns, outs);
  expectClose(
    errorsOf(covariance),
    wanted.estimates.map(({ se }) => se),
    1e-9,
  );

  sets.scoreResiduals(weight, eta, columns, outs);
  const clusters = [...new Set(column('cluster'))].map((id) => rows.map((row) => Number(row.cluster === id)));
  const scores = clusters.map((member) => outs.map((out) => dot(member, out)));
  const robust = covariance.map((row) => Math.hypot(...scores.map((score) => dot(row, score))));
  expectClose(
    robust,
    wanted.estimates.map(({ robustSe }) => robustSe),
    1e-9,
  );
});

it.each(ofFamily(penalized, 'cox').filter(([, { test }]) => test?.gamma === 1))(
  '%s agrees with survfit',
  (_name, wanted) => {
    const { options, steps, test } = wanted;
    const { etaOf, riskSets, weight } = study(wanted.data, options);
    const share = (test.lambda - steps[2].lambda) / (steps[1].lambda - steps[2].lambda);
    const [above, below] = [1, 2].map((step) => etaOf(steps[step].coefficients));
    const eta = above.map((value, row) => share * value + (1 - share) * below[row]);
    const { stratum, time, logCumulative } = riskSets().baselineHazard(weight, eta);
    const rows = fixtureRows(test.data);
    for (const [row, curve] of test.curves.entries()) {
      const inStratum = (_, index) => stratum[index] === stratumCode(rows[row], options);
      const survival = logCumulative.filter(inStratum).map((value) => Math.exp(-Math.exp(value + test.link[row])));
      expectClose(time.filter(inStratum), curve.time, 1e-12);
      expectClose(survival, curve.survival, 1e-6);
    }
  },
);

it.each(ofFamily(penalized, 'multinomial'))("%s has glmnet's deviance", (_name, wanted) => {
  const { rows, etaOf, weight, blank } = study(wanted.data, wanted.options);
  for (const { coefficients, devianceRatio } of wanted.steps) {
    const y = Float64Array.from(rows, (row) => Object.keys(coefficients).indexOf(row.class));
    const eta = Object.values(coefficients).map(etaOf);
    expectClose(
      1 - (2 * evaluateMultinomial(y, weight, eta, eta.map(blank))) / wanted.nullDeviance,
      devianceRatio,
      1e-7,
    );
  }
});
