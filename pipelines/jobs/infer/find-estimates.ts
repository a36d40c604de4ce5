import { InputError } from '../../../src/errors.js';
import { FirthLikelihood } from '../../../src/inference/firth.js';
import { type IndependentColumns, independentColumns } from '../../../src/inference/independent-columns.js';
import { Likelihood } from '../../../src/inference/likelihood.js';
import { type Estimates, estimateTerms, mostCoefficients } from '../../../src/inference/likelihood-estimates.js';
import { findNullModel } from '../../../src/inference/null-model.js';
import { checkUnpenalised, estimateUnderPenalty } from '../../../src/inference/penalised-estimates.js';
import { blockInfluences, coxInfluences } from '../../../src/inference/sandwich.js';
import { termHypotheses } from '../../../src/inference/term-tests.js';
import { runCoroutine } from '../../../src/solver/coroutines.js';
import { prepareProblem } from '../../../src/solver/problem.js';
import type { Study } from '../../../src/solver/study.js';
import type { Manifest } from '../../../src/store/manifest.js';
import { variableFinder } from '../../../src/store/variables.js';
import { grouped, plural } from '../../../src/system/plural.js';
import { ScratchFolder } from '../../../src/system/scratch-folder.js';
import type { OpenStudy } from '../../runtime/study/open-study.js';
import { namesOf } from '../common/name-features.js';
import type { InferSettings } from './options.js';

export interface Found extends Estimates {
  columns: IndependentColumns;
  familySums: Float64Array;
}

const FEWER = 'Name fewer with --features, or select some with cv and give its result as --model';

export function refuseTooMany(coefficients: number, heapBytes: number): void {
  const most = mostCoefficients(heapBytes);
  if (coefficients <= most) return;
  throw new InputError(
    `Standard errors for ${grouped(coefficients)} coefficients are past the limit of ${grouped(most)} at this --memory. ${FEWER}.`,
  );
}

function refuseTooFewRows({ family }: Study, { counts }: Manifest, variables: number): void {
  const most = counts.rowsUsed - (family.conditional ? counts.setsUsed : 0);
  if (variables <= most) return;
  throw new InputError(
    `With no penalty, ${plural(counts.rowsUsed, 'row')}${family.conditional ? ` in ${plural(counts.setsUsed, 'set')}` : ''} can determine at most ${grouped(most)} coefficients, not ${grouped(variables)}. ${FEWER}.`,
  );
}

/** The variables that --profile names, which must be among those that are estimated. */
function namedForProfile(study: Study, wanted: Int32Array, { profile, keepPenalty }: InferSettings): Set<number> {
  const find = variableFinder(study.variables);
  const estimated = new Set(wanted);
  return new Set(
    profile?.flatMap((pattern) => {
      const found = find(pattern, '--profile').filter((variable) => estimated.has(variable));
      if (found.length > 0) return found;
      const fault = keepPenalty ? 'is penalised' : 'the model did not select';
      throw new InputError(`--profile names "${pattern}", which ${fault}. Name it in --unpenalized too.`);
    }),
  );
}

/** Estimates the `wanted` variables: on their own, or where `lambda` is given beside all the penalised ones. */
export async function findEstimates(
  { study, cox, store, remote }: OpenStudy,
  manifest: Manifest,
  wanted: Int32Array,
  settings: InferSettings,
  lambda: number | undefined,
): Promise<Found> {
  const { family, variables, heap } = study;
  const { level, signal } = settings;
  refuseTooMany(wanted.length * family.predictors, heap.size);
  refuseTooFewRows(study, manifest, wanted.length);
  const named = namedForProfile(study, wanted, settings);
  const isProfiled = (variable: number): boolean =>
    settings.profile ? named.has(variable) : settings.interval === 'profile' || settings.keepPenalty;
  const onProgress = (done: number, total: number): void => settings.onProgress?.({ stage: 'profile', done, total });
  settings.onProgress?.({ stage: 'solve', done: 0 });
  const nullModel = await findNullModel(study);
  const { summary } = nullModel;
  const columns = await runCoroutine(study, independentColumns(nullModel, wanted));
  const shared = { columns, familySums: summary.familySums };

  if (lambda !== undefined) {
    const listed = [...columns.kept].filter((variable) => variable >= variables.firstFeature && isProfiled(variable));
    const limited = listed.filter((variable) =>
      Number.isFinite(Math.max(variables.lower[variable], -variables.upper[variable])),
    );
    if (limited.length > 0)
      throw new InputError(`"${namesOf(study, limited)[0]}" has a --lower or --upper limit, so it cannot be profiled.`);
    for (const variable of [...columns.constant, ...columns.collinear.keys()])
      variables.lower[variable] = variables.upper[variable] = 0;
    const problem = await runCoroutine(study, prepareProblem(study, summary, 1));
    const checked = await checkUnpenalised(problem, nullModel, columns.kept);
    const usable = listed.filter((variable) => problem.usable.includes(variable));
    const penalty = { lambda, alpha: settings.alpha };
    return {
      ...shared,
      ...(await estimateUnderPenalty(checked, usable, penalty, { level, onProgress })),
    };
  }

  const likelihood = new (settings.firth ? FirthLikelihood : Likelihood)(nullModel, columns.kept);
  const { rowsUsed, setsUsed } = manifest.counts;
  const clustering =
    settings.cluster === undefined
      ? undefined
      : {
          influences:
            remote?.influences(study) ??
            (cox ? coxInfluences(study, cox, store) : blockInfluences(study, family.conditional ? setsUsed : rowsUsed)),
          scratch: new ScratchFolder(settings.cacheDir),
          signal,
        };
  try {
    const options = {
      level,
      isProfiled,
      clustering,
      hypotheses: termHypotheses(variables),
      mustRefit: settings.terms !== undefined,
      collinear: [...columns.collinear.keys()],
      onProgress,
      estimatesDispersion: family.dispersion === 'estimated' || settings.dispersion === true,
    };
    const estimates = await estimateTerms(likelihood, options);
    if (estimates.clusters === 1)
      throw new InputError(
        `Column "${settings.cluster}" has only one value in the rows used, so it gives no clusters.`,
      );
    return { ...shared, ...estimates };
  } finally {
    clustering?.scratch.remove();
  }
}
