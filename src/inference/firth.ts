import { type Coroutine, passOf } from '../solver/coroutines.js';
import { Factor } from './factor.js';
import { type Iterate, Likelihood } from './likelihood.js';

/** Below this share of its diagonal entry a pivot is rounding, and the determinant is taken as 0. */
const LEAST_PIVOT = 1e-14;

/** Firth's (1993) penalised likelihood ℓ + ½·log det I, for a canonical link. It has a maximum even under separation. */
export class FirthLikelihood extends Likelihood {
  override *evaluate(beta: Float64Array): Coroutine<Iterate> {
    const { size, objective, variables } = this;
    const { study, summary } = objective;
    const iterate = yield* this.evaluatePlain(beta);
    if (!Number.isFinite(iterate.loss) || size === 0) return iterate;
    const information = yield* this.information(beta);
    const diagonal = beta.map((_, k) => information[k * (size + 1)]);
    const factor = new Factor(study.heap, size, information, 0);
    const logDeterminant = diagonal.reduce(
      (sum, entry, k) => sum + (factor.pivot(k) > LEAST_PIVOT * entry ? Math.log(factor.pivot(k)) : -Infinity),
      0,
    );
    const directions = Number.isFinite(logDeterminant) && this.pointsOf(size, (k) => factor.inverseRow(k));
    factor.release();
    if (!directions) return { ...iterate, loss: Infinity };

    const slopes = yield* passOf('jeffreys', { model: this.pointsOf(1, () => beta), directions });
    study.passes.working++;
    return {
      beta,
      loss: iterate.loss - logDeterminant / 2,
      score: iterate.score.map((score, k) => score + (slopes[k] - summary.means[variables[k]] * slopes[0]) / 2),
    };
  }
}
