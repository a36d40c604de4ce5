import { concurrentFitsFor } from '../selection/fit-sample.js';
import { type Coroutine, runCoroutine } from '../solver/coroutines.js';
import type { CheckedPoint, Point } from '../solver/objective.js';
import { PointSolver } from '../solver/point-solver.js';
import { othersThan, type Problem, withVariables } from '../solver/problem.js';
import { checkConditions, chooseWorkingSet } from '../solver/screening.js';
import { hasRowsOnEdge } from './boundary.js';
import { Likelihood } from './likelihood.js';
import { type EstimateOptions, type Estimates, variancesByVariable } from './likelihood-estimates.js';
import type { NullModel } from './null-model.js';
import { type Profile, type ProfilePoint, safeMove } from './profile-limits.js';
import { addProfiles, blankEstimate, type ProfileJob, riseAtLimit } from './term-estimates.js';

export interface PenaltyChoice {
  lambda: number;
  alpha: number;
}

interface PenalisedFit extends CheckedPoint {
  converged: boolean;
  /** The loss and the penalty. */
  value: number;
}

/** The first fit comes down from λmax by steps of this ratio. */
const PATH_RATIO = 0.6;
/** Variables whose scores come this near to moving them are worked on too. */
const MARGIN = 1.1;

/** Solves on working sets until no other variable breaks its condition. */
export function* solveFully(
  problem: Problem,
  solver: PointSolver,
  { lambda, alpha }: PenaltyChoice,
): Coroutine<PenalisedFit> {
  const { objective, penalty, usable } = problem;
  const [lambda1, lambda2] = [lambda * alpha, lambda * (1 - alpha)];
  for (;;) {
    const point = yield* solver.solve(penalty, lambda1, lambda2);
    const { variables } = point;
    const checked = { point, scores: (yield* objective.check([point], othersThan(usable, variables)))(0).scores };
    if (!checkConditions(problem, checked, lambda1, lambda2).outsideFails) {
      return { ...checked, converged: point.converged, value: penalty.addedToLoss(point, lambda1, lambda2) };
    }
    const stretch = { from: MARGIN * lambda1, next: lambda1, last: lambda1, kept: variables };
    solver.moveTo(withVariables(checked, chooseWorkingSet(problem, checked, stretch), 1));
  }
}

function* fitAt(problem: Problem, { lambda, alpha }: PenaltyChoice): Coroutine<PenalisedFit> {
  const solver = new PointSolver(problem.objective, problem.start.point, 1, problem.unitCurvature);
  for (let above = PATH_RATIO * problem.lassoMax; alpha > 0 && above > alpha * lambda; above *= PATH_RATIO)
    yield* solveFully(problem, solver, { lambda: above / alpha, alpha });
  const fit = yield* solveFully(problem, solver, { lambda, alpha });
  solver.release();
  return fit;
}

/** Holds a variable by closing its limits on the value. Other features may enter and leave as it moves. */
function penalisedProfile(
  problem: Problem,
  best: PenalisedFit,
  variable: number,
  penalty: PenaltyChoice,
  { concurrentFits, target }: { concurrentFits: number; target: number },
): Profile {
  const { objective } = problem;
  const { study, summary } = objective;
  const solver = new PointSolver(objective, best.point, concurrentFits, problem.unitCurvature);
  const heldValue = ({ variables, beta }: Point): number => beta[variables.indexOf(variable)];
  function startAt(value: number): Coroutine<Point> {
    const { variables } = solver.point;
    const beta = solver.point.beta.slice();
    const place = variables.indexOf(variable);
    // The intercept is η at the means. Moving it along leaves the rows with x = 0, such as the unexposed, as they were.
    const isMostlyNearZero = Math.abs(summary.means[variable]) < summary.deviations[variable];
    if (study.variables.firstFeature && (problem.unbounded.length > 0 || isMostlyNearZero))
      beta[0] += (value - beta[place]) * summary.means[variable];
    beta[place] = value;
    return objective.evaluate({ variables, beta });
  }
  function* solveFrom(start: Point): Coroutine<ProfilePoint | undefined> {
    if (!Number.isFinite(start.loss)) return undefined;
    const value = heldValue(start);
    solver.moveTo(start);
    const fit = yield* solveFully({ ...problem, penalty: problem.penalty.fixing(variable, value) }, solver, penalty);
    return fit.converged ? { value, rise: fit.value - best.value, slope: -fit.scores[variable] } : undefined;
  }
  return {
    *at(value: number): Coroutine<ProfilePoint | undefined> {
      return yield* solveFrom(yield* startAt(value));
    },
    *toward(value: number): Coroutine<ProfilePoint | undefined> {
      const from = heldValue(solver.point);
      const move = yield* safeMove((share) => startAt(from + share * (value - from)), solver.point.loss, target);
      return move && (yield* solveFrom(move.start));
    },
    release: () => solver.release(),
  };
}

/** An unpenalised coefficient is found to this share of its standard error. */
const ERROR_SHARE = 1e-6;

/**
 * Fits the unpenalised variables alone, by Newton's method. The penalty bounds the others, so this tells which are
 * separated. It also sets their tolerances, which one extreme value would make far too wide.
 */
export async function checkUnpenalised(
  problem: Problem,
  nullModel: NullModel,
  variables: Int32Array,
): Promise<Problem> {
  const { lower, upper, firstFeature } = problem.objective.study.variables;
  const free = variables.filter((variable) => lower[variable] === -Infinity && upper[variable] === Infinity);
  const variances = await variancesByVariable(new Likelihood(nullModel, free));
  const unbounded = new Set(problem.unbounded);
  const tolerances = problem.penalty.terms.tolerances.slice();
  for (const [variable, { variance, separated }] of variances) {
    if (separated) unbounded.add(variable);
    else if (variance > 0 && variable >= firstFeature) {
      // A variable with a limit may take part in a separation that this fit cannot see.
      if (free.length === variables.length) unbounded.delete(variable);
      tolerances[variable] = Math.min(tolerances[variable], ERROR_SHARE / Math.sqrt(variance));
    }
  }
  return { ...problem, unbounded: [...unbounded], penalty: problem.penalty.with({ tolerances }) };
}

/** Profiles unpenalised variables while all the others keep their penalty, which counts as part of the likelihood. */
export async function estimateUnderPenalty(
  problem: Problem,
  variables: readonly number[],
  penalty: PenaltyChoice,
  options: Pick<EstimateOptions, 'level' | 'onProgress'>,
): Promise<Estimates> {
  const { objective } = problem;
  const { study } = objective;
  const best = await runCoroutine(study, fitAt(problem, penalty));
  const diagonal = await runCoroutine(study, objective.diagonal(best.point));
  const concurrentFits = concurrentFitsFor(study, 3 * Math.max(1, variables.length));
  const onBoundary = await runCoroutine(study, hasRowsOnEdge(objective, best.point));
  const converged = best.converged && !onBoundary;
  const jobs = variables.map((variable): ProfileJob => {
    const place = best.point.variables.indexOf(variable);
    const separated = problem.unbounded.includes(variable);
    const coefficient = best.converged && !separated ? best.point.beta[place] : Number.NaN;
    const status = onBoundary ? 'boundary' : !converged ? 'not-converged' : separated ? 'separated' : 'ok';
    return {
      finding: { ...blankEstimate(variable, 0, status), coefficient },
      open: () =>
        penalisedProfile(problem, best, variable, penalty, { concurrentFits, target: riseAtLimit(options.level, 1) }),
      scale: separated ? study.variables.spans[variable] : 1 / Math.sqrt(diagonal[place]),
      testsZero: true,
    };
  });
  if (converged) await addProfiles(study, jobs, { ...options, dispersion: 1, concurrentFits });
  return { findings: jobs.map(({ finding }) => finding), loss: best.point.loss, converged, onBoundary };
}
