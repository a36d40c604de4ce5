import { concurrentFitsFor } from '../selection/fit-sample.js';
import { type Coroutine, runCoroutine } from '../solver/coroutines.js';
import type { CheckedPoint } from '../solver/objective.js';
import { PointSolver } from '../solver/point-solver.js';
import { othersThan, type Problem, withVariables } from '../solver/problem.js';
import { checkConditions, chooseWorkingSet } from '../solver/screening.js';
import type { EstimateOptions, Estimates } from './likelihood-estimates.js';
import type { Profile, ProfilePoint } from './profile-limits.js';
import { addProfiles, blankEstimate, type ProfileJob } from './term-estimates.js';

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
function* solveFully(problem: Problem, solver: PointSolver, { lambda, alpha }: PenaltyChoice): Coroutine<PenalisedFit> {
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
  concurrentFits: number,
): Profile {
  const { objective } = problem;
  const { study, summary } = objective;
  const solver = new PointSolver(objective, best.point, concurrentFits, problem.unitCurvature);
  return {
    *at(value: number): Coroutine<ProfilePoint | undefined> {
      const { variables } = solver.point;
      const beta = solver.point.beta.slice();
      const place = variables.indexOf(variable);
      // The intercept is η at the means. Moving it along leaves the rows with x = 0, such as the unexposed, as they were.
      if (study.variables.firstFeature && problem.unbounded.length > 0)
        beta[0] += (value - beta[place]) * summary.means[variable];
      beta[place] = value;
      const start = yield* objective.evaluate({ variables, beta });
      if (!Number.isFinite(start.loss)) return undefined;
      solver.moveTo(start);
      const fit = yield* solveFully({ ...problem, penalty: problem.penalty.fixing(variable, value) }, solver, penalty);
      return fit.converged ? { value, rise: fit.value - best.value, slope: -fit.scores[variable] } : undefined;
    },
    release: () => solver.release(),
  };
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
  const jobs = variables.map((variable): ProfileJob => {
    const place = best.point.variables.indexOf(variable);
    const separated = problem.unbounded.includes(variable);
    const status = !best.converged ? 'not-converged' : separated ? 'separated' : 'ok';
    return {
      finding: { ...blankEstimate(variable, 0, status), coefficient: best.point.beta[place] },
      open: () => penalisedProfile(problem, best, variable, penalty, concurrentFits),
      scale: separated ? study.variables.spans[variable] : 1 / Math.sqrt(diagonal[place]),
      testsZero: true,
    };
  });
  if (best.converged) await addProfiles(study, jobs, { ...options, dispersion: 1, concurrentFits });
  return { findings: jobs.map(({ finding }) => finding), loss: best.point.loss, converged: best.converged };
}
