import { InputError } from '../errors.js';
import { twoSidedP } from '../inference/distributions.js';
import {
  DESCRIPTION,
  EXPOSED_CASES,
  EXPOSED_CONTROLS,
  INNER_VALUES,
  NONZEROS,
  ROOM_ABOVE,
  ROOM_BELOW,
  TOTAL_SIZE,
} from '../kernels/scan-layout.js';
import type { ScannedFeature } from '../model/scan.js';
import { heldWidth } from '../passes/scan-passes.js';
import { columnsOf } from '../store/variables.js';
import { plural } from '../system/plural.js';
import type { AdjustedModel } from './adjusted-model.js';
import { type Candidate, recordsPerPass, runSearches, Search } from './search.js';
import { ScoreTest } from './tails.js';

/** Tests, before any allowance for their number. */
export interface Tests {
  features: ScannedFeature[];
  /** The tested features' score χ²: of all, and of those that are common enough for it to be nearly continuous. */
  chiSquares: { all: number[]; common: number[] };
}

/** A feature is collinear if the adjusters leave less than this share of its information. */
const COLLINEAR = 1e-10;
/** Information that is not real, in rows' losses for each squared span: rounding, and what a separated adjuster leaves its rows. */
const ROUNDING = 1e-20;
const SEPARATED_TRACE = 1e-8;
/** The last step of an estimate moves η by less than this; less for a feature that stands out. */
const TOLERANCE = { usual: 0.02, close: 0.002 };
const STANDS_OUT = 4;
/** A feature is common if its score's variance is this many squared steps. */
const COMMON = 5;
/** The searches of a feature take about a kilobyte outside the heap. */
const MOST_AT_ONCE = 32_768;

/** The step in which x·y moves: exact for a column of two values, typical for a rare one, and otherwise too small to matter. */
function spacingOf(about: Float64Array, least: number, most: number, isCentred: boolean, rows: number): number {
  const hasInnerZeros = least < 0 && most > 0 && about[NONZEROS] < rows;
  if (about[INNER_VALUES] === 0 && !hasInnerZeros) return most - least;
  return !isCentred && about[NONZEROS] <= rows / 4 ? about[TOTAL_SIZE] / about[NONZEROS] : 0;
}

/** Least squares needs no search, and has Student's exact test. */
async function leastSquaresTest(model: AdjustedModel): Promise<(candidate: Candidate, row: ScannedFeature) => number> {
  const { study, size, loss } = model;
  const [, rows] = await study.executor.run('pearson', { model: model.point });
  study.passes.working++;
  const df = rows - size - 1;
  if (df <= 0)
    throw new InputError(
      `${plural(rows, 'row')} cannot give ${plural(size + 1, 'coefficient')} and a variance. Name fewer features in --unpenalized.`,
    );
  return ({ atNull: { score, information } }, row) => {
    row.coefficient = score / information;
    row.se = Math.sqrt(Math.max(0, 2 * loss - score * row.coefficient) / df / information);
    row.p = twoSidedP(row.coefficient / row.se, df);
    return (row.coefficient / row.se) ** 2;
  };
}

function recordEstimate(row: ScannedFeature, { state, beta, profile }: Search): void {
  if (state === 'failed') row.status = 'not-converged';
  else if (state === 'unbounded') recordUnbounded(row, beta);
  else {
    row.coefficient = beta;
    row.se = 1 / Math.sqrt(profile.information);
  }
}

function recordUnbounded(row: ScannedFeature, sign: number): void {
  row.coefficient = sign * Infinity;
  row.se = Infinity;
  row.status = 'separated';
}

/** Why a feature cannot be tested, if it cannot. */
function statusOf(model: AdjustedModel, { span, atNull, roomAbove, roomBelow }: Candidate): ScannedFeature['status'] {
  const { information, informationTaken } = atNull;
  const { conditional, canSeparate } = model.study.family;
  const unit = canSeparate ? model.unit * span ** 2 : 0;
  const isFixed = conditional && roomAbove === 0 && roomBelow === 0;
  if (span === 0 || isFixed || information + informationTaken <= ROUNDING * unit) return 'constant';
  const trace = model.columns.separated.length > 0 ? SEPARATED_TRACE * unit : 0;
  return information > COLLINEAR * informationTaken + trace ? 'ok' : 'collinear';
}

function blankRow(feature: string, status: ScannedFeature['status'], counts: Float64Array | undefined): ScannedFeature {
  return {
    feature,
    coefficient: Number.NaN,
    se: Number.NaN,
    p: Number.NaN,
    q: Number.NaN,
    pCalibrated: Number.NaN,
    exposedCases: counts ? counts[EXPOSED_CASES] : Number.NaN,
    exposedControls: counts ? counts[EXPOSED_CONTROLS] : Number.NaN,
    negativeControl: false,
    status,
    label: undefined,
  };
}

interface Described {
  candidate: Candidate;
  row: ScannedFeature;
  spacing: number;
}

/** One pass for the features' scores at the null model. */
async function describeAtNull(
  model: AdjustedModel,
  variables: Int32Array,
  storedRanges: Float64Array,
): Promise<Described[]> {
  const { study, point } = model;
  const { family, outcomeCentre } = study;
  const { names, firstFeature, spans } = study.variables;
  const targets = columnsOf(study.variables, variables);
  const ranges = new Float64Array(2 * variables.length);
  for (let k = 0; k < ranges.length; k++)
    ranges[k] = storedRanges[2 * targets.columns[k >> 1] + (k & 1)] - targets.centres[k >> 1];
  const betas = new Float64Array(variables.length);
  const sums = await study.executor.run('scanHeld', { model: point, targets, betas, outcomeCentre, ranges });
  const width = heldWidth(model.size) + DESCRIPTION;
  const about = new Float64Array(DESCRIPTION);
  const described: Described[] = [];
  for (let k = 0; k < variables.length; k++) {
    for (let j = 0; j < DESCRIPTION; j++) about[j] = sums[(k + 1) * width - DESCRIPTION + j];
    const variable = variables[k];
    const least = ranges[2 * k];
    const most = ranges[2 * k + 1];
    const candidate = {
      variable,
      span: spans[variable],
      atNull: model.heldProfile(sums, k * width),
      roomAbove: about[ROOM_ABOVE],
      roomBelow: about[ROOM_BELOW],
    };
    const isCounted = !family.quadratic && least === 0 && most === 1 && about[INNER_VALUES] === 0;
    described.push({
      candidate,
      row: blankRow(names[variable - firstFeature], statusOf(model, candidate), isCounted ? about : undefined),
      spacing: family.quadratic ? 0 : spacingOf(about, least, most, targets.centres[k] !== 0, study.rows),
    });
  }
  return described;
}

const chiSquareOf = ({ atNull }: Candidate): number => atNull.score ** 2 / atNull.information;

/** Fills in the rows' estimates and p-values. */
async function testByLikelihood(model: AdjustedModel, testable: readonly Described[]): Promise<void> {
  const searches: Search[] = [];
  const started = testable.map(({ candidate, row, spacing }) => {
    const test = new ScoreTest(model, candidate, spacing);
    for (const search of test.searches) searches.push(search);
    const tolerance = chiSquareOf(candidate) > STANDS_OUT ? TOLERANCE.close : TOLERANCE.usual;
    const isBounded = candidate.roomAbove > 0 && candidate.roomBelow > 0;
    const estimate = isBounded ? new Search(model, candidate, 0, tolerance) : undefined;
    if (estimate) searches.push(estimate);
    else recordUnbounded(row, candidate.roomAbove === 0 ? 1 : -1);
    return { row, test, estimate };
  });
  await runSearches(model, searches);
  for (const { row, test, estimate } of started) {
    row.p = test.p;
    if (estimate) recordEstimate(row, estimate);
  }
}

/** Tests each of `variables`, which rise, beside the model's adjusters. `ranges` are those of the stored columns. */
export async function testFeatures(
  model: AdjustedModel,
  variables: Int32Array,
  ranges: Float64Array,
  onProgress?: (done: number) => void,
): Promise<Tests> {
  const leastSquares = model.study.family.quadratic ? await leastSquaresTest(model) : undefined;
  const atOnce = Math.min(MOST_AT_ONCE, recordsPerPass(model, heldWidth(model.size) + DESCRIPTION));
  const features: ScannedFeature[] = [];
  const chiSquares: Tests['chiSquares'] = { all: [], common: [] };
  model.study.passes.full++;
  for (let first = 0; first < variables.length; first += atOnce) {
    onProgress?.(first);
    const described = await describeAtNull(model, variables.subarray(first, first + atOnce), ranges);
    for (const { row } of described) features.push(row);
    const testable = described.filter(({ row }) => row.status === 'ok');
    for (const { candidate, row, spacing } of testable) {
      const chiSquare = leastSquares?.(candidate, row) ?? chiSquareOf(candidate);
      chiSquares.all.push(chiSquare);
      if (candidate.atNull.information >= COMMON * spacing ** 2) chiSquares.common.push(chiSquare);
    }
    if (!leastSquares) await testByLikelihood(model, testable);
  }
  return { features, chiSquares };
}
