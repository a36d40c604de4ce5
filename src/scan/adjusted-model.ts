import { InputError } from '../errors.js';
import { Factor } from '../inference/factor.js';
import { type IndependentColumns, independentColumns } from '../inference/independent-columns.js';
import { Likelihood } from '../inference/likelihood.js';
import { findMaximum, lossOfRow, varianceOf } from '../inference/maximum.js';
import { findNullModel } from '../inference/null-model.js';
import { BY_ADJUSTER, INFORMATION, LOSS, SCORE } from '../kernels/scan-layout.js';
import type { Points } from '../passes/block-work.js';
import { heldWidth } from '../passes/scan-passes.js';
import { runCoroutine } from '../solver/coroutines.js';
import { pick, type Study } from '../solver/study.js';
import { dot } from '../solver/vectors.js';
import { columnsOf, type Variables } from '../store/variables.js';

/**
 * The likelihood near one point, as a function of a feature's coefficient β alone: the adjusters follow β by a Newton
 * step. With their information I, their scores g and c = ZᵀHx, that step is I⁻¹(g − c·Δβ).
 */
export interface Profile {
  /** At the point itself, less the null model's. */
  loss: number;
  /** What the adjusters' step gains with β fixed: ½ gᵀI⁻¹g. */
  adjusterGain: number;
  /** x·r − cᵀI⁻¹g, and the part that was taken off. */
  score: number;
  scoreTaken: number;
  /** xᵀHx − cᵀI⁻¹c, and the part that was taken off. */
  information: number;
  informationTaken: number;
  /** I⁻¹g and I⁻¹c. */
  adjusterStep: Float64Array;
  adjusterTrend: Float64Array;
  /** log det I, less the null model's. */
  logDeterminant: number;
}

const PIVOT_FLOOR = 1e-15;
const NONE = new Float64Array(0);

/** For a fit with no penalty, which needs neither codings nor groups. */
function someVariables(variables: Variables, chosen: Int32Array): Variables {
  const { firstFeature, names } = variables;
  const some = (values: Float64Array): Float64Array => pick(values, chosen, 1);
  return {
    ...columnsOf(variables, chosen),
    count: chosen.length,
    firstFeature,
    spans: some(variables.spans),
    factors: some(variables.factors),
    lower: some(variables.lower),
    upper: some(variables.upper),
    names: Array.from(chosen.subarray(firstFeature), (variable) => names[variable - firstFeature]),
    coding: [],
    textColumns: new Map(),
    terms: [],
    aliases: new Map(),
    unitRange: Uint8Array.from(chosen, (variable) => variables.unitRange[variable]),
  };
}

function logDeterminantOf(factor: Factor): number {
  let sum = 0;
  for (let k = 0; k < factor.size; k++) sum += Math.log(factor.pivot(k));
  return sum;
}

async function fitAdjusters(
  likelihood: Likelihood,
): Promise<{ beta: Float64Array; loss: number; ridge: Float64Array; separated: number[] }> {
  const { nullModel, objective, terms } = likelihood;
  const { study } = objective;
  if (terms.length === 0) return { beta: NONE, loss: nullModel.loss, ridge: NONE, separated: [] };
  const nullInformation = await runCoroutine(study, likelihood.information(likelihood.origin));
  const maximum = await runCoroutine(study, findMaximum(likelihood, nullInformation));
  const separated = terms.filter((term) => varianceOf(likelihood, maximum, nullInformation, term).separated);
  maximum.factor.release();
  study.heap.release(nullInformation);
  const { beta, loss } = maximum.iterate;
  if (!(loss > (study.family.canSeparate ? 1e-6 * lossOfRow(likelihood) : 1e-24 * nullModel.loss)))
    throw new InputError(
      'The outcome is fitted exactly without any scanned feature, so nothing is left to test. Check that it varies, and that --unpenalized names no copy of it.',
    );
  if (!maximum.converged)
    throw new InputError('The fit of the --unpenalized features alone did not converge. Check them with infer.');
  return { beta, loss, ridge: maximum.ridge, separated: separated.map(({ variable }) => variable) };
}

/** The fit of the adjusters alone, which is the null model of every test. */
export class AdjustedModel {
  readonly size: number;
  private readonly factor: Factor;
  private readonly logDeterminant: number;

  private constructor(
    readonly study: Study,
    /** For an outcome less the study's `outcomeCentre`. */
    readonly point: Points,
    readonly loss: number,
    /** The mean loss of a row with no features: the unit of tolerances. */
    readonly unit: number,
    /** Which adjusters are in the model, and which of those have no finite estimate. */
    readonly columns: IndependentColumns & { separated: number[] },
    private readonly ridge: Float64Array,
    gram: Float64Array,
  ) {
    this.size = point.columns.length;
    this.factor = this.factorOf((row, column) => gram[row * this.size + column]);
    this.logDeterminant = logDeterminantOf(this.factor);
  }

  /** `adjusters` rise, and start with the intercept if there is one. The caller releases the model. */
  static async fit(study: Study, adjusters: Int32Array): Promise<AdjustedModel> {
    // A study of the adjusters alone spares a pass over all the columns.
    const own = { ...study, variables: someVariables(study.variables, adjusters), passes: { full: 0, working: 0 } };
    const nullModel = await findNullModel(own);
    const { kept, constant, collinear } = await runCoroutine(
      own,
      independentColumns(
        nullModel,
        adjusters.map((_, k) => k),
      ),
    );
    const likelihood = new Likelihood(nullModel, kept);
    const { separated, ...fit } = await fitAdjusters(likelihood);
    const inStudy = (variable: number): number => adjusters[variable];
    const columns = {
      kept: kept.map(inStudy),
      constant: constant.map(inStudy),
      collinear: new Map([...collinear].map(([variable, parts]) => [inStudy(variable), parts.map(inStudy)])),
      separated: separated.map(inStudy),
    };
    const point = likelihood.pointsOf(1, () => fit.beta);
    const gram = kept.length > 0 ? await study.executor.run('gram', { model: point, sample: null, exact: true }) : NONE;
    study.passes.working += own.passes.full + own.passes.working + Number(kept.length > 0);
    return new AdjustedModel(study, point, fit.loss, lossOfRow(likelihood), columns, fit.ridge, gram);
  }

  /** From a record of the pass in which the adjusters are held. Their information is taken to be the null model's. */
  heldProfile(sums: Float64Array, at: number): Profile {
    return this.profileOf(sums, at, this.factor, 0, 0);
  }

  /** From a record of the pass in which the adjusters move too. */
  jointProfile(sums: Float64Array, at: number): Profile {
    const matrixAt = at + heldWidth(this.size);
    const factor = this.factorOf((row, column) => sums[matrixAt + column * this.size + row]);
    const profile = this.profileOf(sums, at, factor, this.loss, logDeterminantOf(factor) - this.logDeterminant);
    factor.release();
    return profile;
  }

  release(): void {
    this.factor.release();
  }

  /** `entry` is asked only on and below the diagonal. */
  private factorOf(entry: (row: number, column: number) => number): Factor {
    const { size, study } = this;
    const matrix = study.heap.zeros(size * size);
    for (let row = 0; row < size; row++) {
      for (let column = 0; column <= row; column++)
        matrix[row * size + column] = matrix[column * size + row] = entry(row, column);
      matrix[row * (size + 1)] += this.ridge[row];
    }
    return new Factor(study.heap, size, matrix, PIVOT_FLOOR);
  }

  private profileOf(sums: Float64Array, at: number, factor: Factor, nullLoss: number, logDeterminant: number): Profile {
    let [adjusterStep, adjusterTrend]: Float64Array[] = [NONE, NONE];
    let [adjusterGain, scoreTaken, informationTaken] = [0, 0, 0];
    if (this.size > 0) {
      const [scores, products] = [new Float64Array(this.size), new Float64Array(this.size)];
      for (let k = 0; k < this.size; k++) {
        scores[k] = sums[at + BY_ADJUSTER + 2 * k];
        products[k] = sums[at + BY_ADJUSTER + 2 * k + 1];
      }
      adjusterStep = factor.solve(scores);
      adjusterTrend = factor.solve(products);
      adjusterGain = dot(scores, adjusterStep) / 2;
      scoreTaken = dot(products, adjusterStep);
      informationTaken = dot(products, adjusterTrend);
    }
    return {
      loss: sums[at + LOSS] - nullLoss,
      adjusterGain,
      score: sums[at + SCORE] - scoreTaken,
      scoreTaken,
      information: sums[at + INFORMATION] - informationTaken,
      informationTaken,
      adjusterStep,
      adjusterTrend,
      logDeterminant,
    };
  }
}
