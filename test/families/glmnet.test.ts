import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { assess, crossValidate, fit, score } from '../../pipelines/index.js';
import { fixtureCases, fixturePath, fixtureRows } from '../fixtures/load.js';
import { expectClose, expectSameCoefficients } from '../support/close.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();
const TOLERANCE = 1e-5;

/** Pairs of our name and R's answer. Our C is survival's, which glmnet's equals with no strata and no offset. */
function ourMeasures(answers = {}) {
  const { C, survivalC, rawDeviance, ...rest } = answers;
  return Object.entries(C || survivalC ? { ...rest, concordance: survivalC ?? C } : rest);
}

function expectPath(model, wanted) {
  if (wanted.lambdaMax) expectClose(model.lambdaMax, wanted.lambdaMax, 1e-6, 'lambdaMax');
  expect(model.path.map((step) => step.converged)).toEqual(wanted.steps.map(() => true));
  for (const [k, { lambda, devianceRatio, coefficients, relaxed }] of wanted.steps.entries()) {
    expectClose(model.path[k].devianceRatio, devianceRatio, 1e-6, 'deviance ratio');
    for (const name of model.classes ?? [undefined]) {
      for (const [gamma, values] of [relaxed, coefficients].entries()) {
        if (values)
          expectSameCoefficients(
            model.coefficients({ lambda, gamma, class: name }),
            name ? values[name] : values,
            TOLERANCE,
          );
      }
    }
  }
}

function expectCurve({ cv }, wanted, label) {
  expect(cv.points).toHaveLength(wanted.points.length);
  for (const { lambda, gamma, mean, se } of wanted.points) {
    const point = cv.points.find((ours) => ours.lambda === lambda && ours.gamma === gamma);
    expectClose(point.mean, mean, TOLERANCE, `${label} mean`);
    expectClose(point.se, se, TOLERANCE, `${label} se`);
  }
  expect(
    cv.points.find((point) => point.isMin),
    label,
  ).toMatchObject(wanted.min);
  expect(
    cv.points.find((point) => point.is1se),
    label,
  ).toMatchObject(wanted.oneSe);
}

async function expectAssessment(model, { data, lambda, gamma, measures, roc, confusion }) {
  const { path } = await assess(fixturePath(data), { model, gamma: 1, path: true });
  for (const [name, values] of ourMeasures(measures)) {
    expect(path).toHaveLength(values.length);
    for (const [step, value] of values.entries()) expectClose(path[step][name], value, TOLERANCE, name);
  }
  if (!confusion) return;
  const ours = await assess(fixturePath(data), { model, lambda, gamma, weights: false });
  // glmnet numbers a binomial's predicted classes from 1.
  const called = (name) => (model.classes ? name : String(name - 1));
  expect(ours.confusion.filter((cell) => cell.weight > 0)).toEqual(
    confusion
      .filter(({ rows }) => rows > 0)
      .map(({ actual, predicted, rows }) => ({ actual, predicted: called(predicted), weight: rows }))
      .sort((a, b) => a.actual.localeCompare(b.actual) || a.predicted.localeCompare(b.predicted)),
  );
  if (!roc) return;
  expect(ours.roc).toHaveLength(roc.FPR.length);
  for (const [k, point] of ours.roc.entries()) {
    expectClose(point.falsePositiveRate, roc.FPR[k], 1e-10);
    expectClose(point.truePositiveRate, roc.TPR[k], 1e-10);
  }
}

async function expectScores(model, training, { data, lambda, gamma, link, response, curves }) {
  const scored = async (options) => {
    const out = temporary('scores.jsonl');
    await score(fixtureRows(data).slice(0, link.length), { model, lambda, gamma, out, ...options });
    return readFileSync(out, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  };
  const [links, responses] = [await scored({ scale: 'link' }), await scored({ scale: 'response' })];
  for (const row of link.keys()) {
    for (const [k, name] of (model.classes ?? [undefined]).entries()) {
      expectClose(name ? links[row][`eta_${name}`] : links[row].predicted, [link[row]].flat()[k], TOLERANCE, 'link');
      expectClose(
        name ? responses[row][`probability_${name}`] : responses[row].predicted,
        [response[row]].flat()[k],
        TOLERANCE,
        'response',
      );
    }
  }
  if (model.classes || model.family === 'binomial') {
    const likeliest = (chances) =>
      model.classes ? model.classes[chances.indexOf(Math.max(...chances))] : Number(chances > 0.5);
    expect((await scored({ scale: 'class' })).map((row) => row.predicted)).toEqual(response.map(likeliest));
  }
  if (!curves) return;
  const rows = await scored({ times: curves.flatMap((curve) => curve.time), training });
  for (const [row, { time, survival }] of curves.entries())
    for (const [k, at] of time.entries()) expectClose(rows[row][`survival_${at}`], survival[k], TOLERANCE, 'survival');
}

describe("glmnet's and survival's answers", () => {
  it.each(fixtureCases('penalized'))('%s', async (_, wanted) => {
    const data = fixturePath(wanted.data);
    const options = { ...wanted.options, tolerance: 1e-10, threads: 1 };
    let model = wanted.cv ? undefined : await fit(data, options);
    for (const [measure, curve] of ourMeasures(wanted.cv)) {
      model = await crossValidate(data, { ...options, measure });
      expectCurve(model, curve, measure);
    }
    expectPath(model, wanted);
    if (!wanted.test) return;
    await expectAssessment(model, wanted.test);
    await expectScores(model, data, wanted.test);
  });
});
