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
const FLAT_INFORMATION = 1e-8;
/** The last step of an estimate moves η by less than this; less for a feature that stands out. */
const TOLERANCE = { usual: 0.02, close: 0.002 };
const STANDS_OUT = 4;
/** A feature is common if its score's variance is this many squared steps. */
const COMMON = 5;
/** About what the searches of one feature take outside the heap, in numbers. */
const SEARCH_SIZE = 40;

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

/** Tests each of `variables`, which rise, beside the model's adjusters. `ranges` are those of the stored columns. */
export async function testFeatures(
  model: AdjustedModel,
  variables: Int32Array,
  { ranges, deviations }: { ranges: Float64Array; deviations: Float64Array },
  onProgress?: (done: number) => void,
): Promise<Tests> {
  const { study } = model;
  const { family, outcomeCentre } = study;
  const { names, firstFeature, spans } = study.variables;
  const leastSquares = family.quadratic ? await leastSquaresTest(model) : undefined;
  const width = heldWidth(model.size) + DESCRIPTION;
  const atOnce = recordsPerPass(model, (width + SEARCH_SIZE) / 2);
  const features: ScannedFeature[] = [];
  const chiSquares: Tests['chiSquares'] = { all: [], common: [] };
  study.passes.full++;
  for (let first = 0; first < variables.length; first += atOnce) {
    onProgress?.(first);
    const some = variables.subarray(first, first + atOnce);
    const targets = columnsOf(study.variables, some);
    const limits = new Float64Array(2 * some.length);
    for (let k = 0; k < limits.length; k++)
      limits[k] = ranges[2 * targets.columns[k >> 1] + (k & 1)] - targets.centres[k >> 1];
    const betas = new Float64Array(some.length);
    const sums = await study.executor.run('scanHeld', {
      model: model.point,
      targets,
      betas,
      outcomeCentre,
      ranges: limits,
    });

    const searches: Search[] = [];
    const pending: { row: ScannedFeature; test: ScoreTest; estimate?: Search }[] = [];
    some.forEach((variable, k) => {
      const about = sums.subarray((k + 1) * width - DESCRIPTION, (k + 1) * width);
      const [least, most, span] = [limits[2 * k], limits[2 * k + 1], spans[variable]];
      const isCounted = !leastSquares && least === 0 && most === 1 && about[INNER_VALUES] === 0;
      const row: ScannedFeature = {
        feature: names[variable - firstFeature],
        coefficient: Number.NaN,
        se: Number.NaN,
        p: Number.NaN,
        q: Number.NaN,
        pCalibrated: Number.NaN,
        exposedCases: isCounted ? about[EXPOSED_CASES] : Number.NaN,
        exposedControls: isCounted ? about[EXPOSED_CONTROLS] : Number.NaN,
        negativeControl: false,
        status: 'ok',
        label: undefined,
      };
      features.push(row);
      const atNull = model.heldProfile(sums, k * width);
      const { score, information, informationTaken } = atNull;
      // A separated adjuster leaves its rows a trace of information, which is not real.
      const trace = model.separated.length > 0 ? FLAT_INFORMATION * model.unit * span ** 2 : 0;
      if (deviations[variable] === 0) row.status = 'constant';
      else if (!(information > COLLINEAR * informationTaken + trace)) row.status = 'collinear';
      if (row.status !== 'ok') return;

      const candidate = { variable, span, atNull, roomAbove: about[ROOM_ABOVE], roomBelow: about[ROOM_BELOW] };
      const spacing = leastSquares ? 0 : spacingOf(about, least, most, targets.centres[k] !== 0, study.rows);
      const chiSquare = leastSquares?.(candidate, row) ?? score ** 2 / information;
      chiSquares.all.push(chiSquare);
      if (information >= COMMON * spacing ** 2) chiSquares.common.push(chiSquare);
      if (leastSquares) return;
      const test = new ScoreTest(model, candidate, spacing);
      searches.push(...test.searches);
      if (candidate.roomAbove === 0 || candidate.roomBelow === 0) {
        recordUnbounded(row, candidate.roomAbove === 0 ? 1 : -1);
        pending.push({ row, test });
        return;
      }
      const estimate = new Search(model, candidate, 0, chiSquare > STANDS_OUT ? TOLERANCE.close : TOLERANCE.usual);
      searches.push(estimate);
      pending.push({ row, test, estimate });
    });
    await runSearches(model, searches);
    for (const { row, test, estimate } of pending) {
      row.p = test.p;
      if (estimate) recordEstimate(row, estimate);
    }
  }
  return { features, chiSquares };
}
