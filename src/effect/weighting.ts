import { LOSS_PASSES, type LossPassName } from '../passes/effect-passes.js';
import type { Executor } from '../passes/executor.js';
import { type Coroutine, runCoroutine } from '../solver/coroutines.js';
import { Objective, type Position } from '../solver/objective.js';
import type { Study } from '../solver/study.js';
import { type Design, pointsAt, positionOn } from './design.js';
import { byVariable } from './lasso.js';

/** Least squares among the features, weighted by the Hessian H of the outcome's model. Arrays are by variable. */
export interface Weighting {
  /** Its loss is ½·βᵀXᵀHXβ. Coroutines that use it run on `objective.study`. */
  objective: Objective;
  usable: Int32Array;
  /** xᵀH1, where there is an intercept. */
  totals?: Float64Array;
  /** xᵀHx, about the weighted mean. */
  squares: Float64Array;
}

/** XᵀHXβ for every usable variable. */
export function* productsOf(
  { objective, usable }: Pick<Weighting, 'objective' | 'usable'>,
  position: Position,
): Coroutine<Float64Array> {
  const point = { ...position, loss: 0, score: new Float64Array(position.beta.length) };
  return (yield* objective.check([point], usable))(0).scores.map((score) => -score);
}

export async function weighByOutcome({ nullModel, usable }: Design, fit: Position): Promise<Weighting> {
  const { study, summary } = nullModel.objective;
  const reference = pointsAt(nullModel.objective, fit);
  const executor: Executor = {
    run: (name, request) =>
      name in LOSS_PASSES
        ? study.executor.run('quadratic', { reference, exact: false, pass: name as LossPassName, request })
        : study.executor.run(name, request),
    releaseSums: () => study.executor.releaseSums?.(),
  };
  const family = { ...study.family, quadratic: true, canSeparate: false };
  const weighted: Study = { ...study, executor, family, outcomeCentre: 0 };
  const objective = new Objective(weighted, summary);
  const { count, firstFeature } = study.variables;
  const ones = { variables: Int32Array.of(0), beta: Float64Array.of(1) };
  const totals = firstFeature ? await runCoroutine(weighted, productsOf({ objective, usable }, ones)) : undefined;
  const diagonal = await runCoroutine(weighted, objective.diagonal(positionOn(fit, usable)));
  const squares = byVariable(count, usable, diagonal).map((value, variable) =>
    Math.max(0, totals && variable > 0 ? value - totals[variable] ** 2 / totals[0] : value),
  );
  return { objective, usable, totals, squares };
}
