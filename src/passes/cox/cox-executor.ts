import { type PairCounter, pairCounter } from '../../families/cox/concordance.js';
import { INTERCEPT } from '../../kernels/column-kinds.js';
import type { ColumnList } from '../../store/open-block.js';
import { mix32 } from '../../system/random.js';
import { type Points, somePoints } from '../block-work.js';
import type { Executor, PassName, PassRequest } from '../executor.js';
import type { GramRequest } from '../gram-pass.js';
import { type MeasureRequest, MeasureSum } from '../measure-pass.js';
import { type DiagonalRequest, MOMENTS, SAMPLE_SUMS, type SummaryRequest } from '../moment-passes.js';
import type { Sample } from '../samples.js';
import type { ScoreRequest } from '../score-pass.js';
import type { Cohort } from './cohort.js';

/** A product below this share of its factors' sizes is rounding. */
const ROUNDING = 1e-10;
const PROBES = 2;

const addressesOf = (vectors: readonly Float64Array[]): number[] => vectors.map((vector) => vector.byteOffset);

const columnsFrom = ({ columns, centres }: ColumnList, first: number, end?: number): ColumnList => ({
  columns: columns.subarray(first, end),
  centres: centres.subarray(first, end),
});

/** Unit vectors as coefficients, so that the kth linear predictor is column k itself. */
function unitPoints(list: ColumnList): Points {
  const points = list.columns.length;
  return {
    ...list,
    points,
    coefficients: new Float64Array(points * points).map((_, k) => Number(k % (points + 1) === 0)),
  };
}

const NO_COLUMNS: Points = {
  columns: new Int32Array(0),
  centres: new Float64Array(0),
  coefficients: new Float64Array(0),
  points: 1,
};

/**
 * Runs the passes for Cox, whose risk sets span blocks: one pass writes η for all rows, the risk sets turn it into
 * residuals or curvature, and another takes those as given. Its sums add up over stores that hold whole strata.
 */
export class CoxExecutor implements Executor {
  constructor(
    private readonly inner: Executor,
    readonly cohort: Cohort,
  ) {}

  run<Name extends PassName>(name: Name, request: PassRequest<Name>): Promise<Float64Array> {
    if (name === 'summary') return this.summary(request as SummaryRequest);
    if (name === 'score') return this.score(request as ScoreRequest);
    if (name === 'diagonal') return this.approximateCurvature('diagonal', request as DiagonalRequest);
    if (name === 'measure') return this.measure(request as MeasureRequest);
    if (name !== 'gram') return this.inner.run(name, request);
    const gram = request as GramRequest;
    return gram.exact || this.cohort.structured ? this.exactGram(gram) : this.approximateCurvature('gram', gram);
  }

  releaseSums(): void {
    this.inner.releaseSums?.();
  }

  /** Visits each point with its η, the sample's weights and a spare vector. The visitor may run no pass. */
  async eachPoint(
    model: Points,
    sample: Sample,
    visit: (point: number, weights: Float64Array, eta: Float64Array, spare: Float64Array) => void,
  ): Promise<void> {
    const [weights, spare, ...etas] = this.cohort.vectors;
    for (let first = 0; first < model.points; first += etas.length) {
      const some = somePoints(model, 1, first, Math.min(etas.length, model.points - first));
      await this.write(some, etas, [sample], [weights]);
      for (let k = 0; k < some.points; k++) visit(first + k, weights, etas[k], spare);
    }
  }

  /** The columns' own values, into `outs`. */
  expand(list: ColumnList, outs: readonly Float64Array[]): Promise<void> {
    return this.writeChanges(unitPoints(list), outs);
  }

  /** η without the offset at each point, into `outs`. */
  async writeChanges(model: Points, outs: readonly Float64Array[]): Promise<void> {
    await this.inner.run('vectors', { model, withOffset: false, etas: addressesOf(outs), weights: [] });
  }

  /** η at each point into `etas`, and each sample's weights into `weights`. */
  async write(
    model: Points,
    etas: readonly Float64Array[],
    samples: readonly Sample[],
    weights: readonly Float64Array[],
  ): Promise<void> {
    await this.inner.run('vectors', {
      model,
      withOffset: model !== NO_COLUMNS,
      etas: addressesOf(etas),
      weights: samples.map((sample, k) => ({ sample, vector: weights[k].byteOffset })),
    });
  }

  private async score({ model, samples, targets = model }: ScoreRequest): Promise<Float64Array> {
    const { likelihood, width, vectors } = this.cohort;
    const { points } = model;
    const columns = targets.columns.length;
    const sums = new Float64Array(points * (1 + columns));
    for (let first = 0; first < points; first += width) {
      const count = Math.min(width, points - first);
      // Residual k overwrites η k − 1, which is no longer needed.
      const [residuals, etas, weights] = [vectors.slice(0, count), vectors.slice(1), vectors.slice(width + 1)];
      await this.write(somePoints(model, 1, first, count), etas, samples.slice(first, first + count), weights);
      for (let k = 0; k < count; k++) sums[first + k] = likelihood.evaluate(weights[k], etas[k], residuals[k]);
      const products = await this.products(columnsFrom(targets, 0), residuals);
      for (let column = 0; column < columns; column++)
        for (let k = 0; k < count; k++) sums[(1 + column) * points + first + k] = products[column * count + k];
    }
    return sums;
  }

  /** Takes the Hessian in η to be diagonal, with each row's expected events as its entry. */
  private async approximateCurvature(
    pass: 'diagonal' | 'gram',
    { model, sample, flags }: DiagonalRequest,
  ): Promise<Float64Array> {
    const { likelihood, vectors } = this.cohort;
    const [weights, eta, d] = vectors;
    const { event } = likelihood.timeline;
    await this.write(model, [eta], [sample], [weights]);
    likelihood.evaluate(weights, eta, d);
    for (let row = 0; row < d.length; row++) d[row] = Math.max(0, weights[row] * event[row] - d[row]);
    return this.inner.run('givenCurvature', { pass, model, flags, vector: d.byteOffset });
  }

  private async exactGram({ model, sample }: GramRequest): Promise<Float64Array> {
    const { likelihood, width, vectors } = this.cohort;
    const [weights, eta, ...rest] = vectors;
    const size = model.columns.length;
    const sums = new Float64Array(size * size);
    await this.write(model, [eta], [sample], [weights]);
    const multiply = likelihood.hessianAt(weights, eta, rest[0]);
    // The solver centres the Gram matrix by a leading column of ones. This one is centred already, so that column is e₁.
    const ones = Number(model.columns[0] === INTERCEPT);
    if (ones) sums[0] = 1;
    for (let first = ones; first < size; first += width) {
      const count = Math.min(width, size - first);
      const [strip, outs] = [rest.slice(0, count), rest.slice(width, width + count)];
      await this.expand(columnsFrom(model, first, first + count), strip);
      multiply(strip, outs);
      const products = await this.products(columnsFrom(model, first), outs);
      for (let row = first; row < size; row++)
        for (let k = 0; k < count; k++) sums[row * size + first + k] = products[(row - first) * count + k];
    }
    return sums;
  }

  /**
   * Adds the saturated log-likelihood, and a third moment that is 0 for a column that is constant within every risk
   * set. For such a column xᵀHz is 0 whatever z is, and for any other it is not 0 at a random z.
   */
  private async summary(request: SummaryRequest): Promise<Float64Array> {
    const { likelihood, vectors } = this.cohort;
    const [weights, eta, probe, product] = vectors;
    const sums = (await this.inner.run('summary', request)).slice();
    const size = sums.length / request.samples.length;
    for (const [k, sample] of request.samples.entries()) {
      const own = sums.subarray(k * size, (k + 1) * size);
      const moments = own.subarray(SAMPLE_SUMS + 1);
      await this.write(NO_COLUMNS, [eta], [sample], [weights]);
      own[SAMPLE_SUMS] = likelihood.riskSets().saturatedLogLikelihood(weights);
      const multiply = likelihood.hessianAt(weights, eta, product);
      for (let round = 0; round < PROBES; round++) {
        for (let row = 0; row < probe.length; row++) probe[row] = (mix32(PROBES * row + round + 1) | 0) / 2 ** 31;
        multiply([probe], [product]);
        // Where no risk set has two rows, the products are themselves rounding, so the weights set the scale.
        let scale = 0;
        for (let row = 0; row < product.length; row++)
          scale += product[row] ** 2 + (weights[row] * likelihood.timeline.event[row]) ** 2;
        (await this.products(request.targets, [product])).forEach((value, column) => {
          const noise = ROUNDING * Math.sqrt(scale) * Math.sqrt(moments[MOMENTS * column + 1] / own[0]);
          if (Math.abs(value) > noise) moments[MOMENTS * column + 2] = 1;
        });
      }
    }
    return sums;
  }

  private async measure(request: MeasureRequest): Promise<Float64Array> {
    const { model, sample, measure } = request;
    const { likelihood } = this.cohort;
    const sums = new Float64Array(MeasureSum.points + model.points);
    sums.set(await this.inner.run('measure', { ...request, model: { ...NO_COLUMNS, points: 0 } }));
    let counter: PairCounter | undefined;
    await this.eachPoint(model, sample, (point, weights, eta, spare) => {
      if (measure === 'deviance') {
        sums[MeasureSum.points + point] = 2 * likelihood.evaluate(weights, eta, spare);
        return;
      }
      counter ??= pairCounter(likelihood.timeline, weights, likelihood.allocator());
      const { concordant, discordant, tied } = counter(eta);
      sums[MeasureSum.points + point] = concordant + tied / 2;
      if (point === 0) sums[MeasureSum.pairs] = concordant + discordant + tied;
    });
    return sums;
  }

  private products(targets: ColumnList, vectors: readonly Float64Array[]): Promise<Float64Array> {
    return this.inner.run('products', { targets, vectors: addressesOf(vectors) });
  }
}
