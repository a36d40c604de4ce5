import type { Design, Target } from '../../../src/effect/design.js';
import {
  type CountsOfMany,
  casesAndControls,
  countExposed,
  type ExposureCounts,
} from '../../../src/effect/exposure-counts.js';
import { InputError } from '../../../src/errors.js';
import { refuseFewControls } from '../../../src/inference/calibration.js';
import { independentColumns } from '../../../src/inference/independent-columns.js';
import { Likelihood } from '../../../src/inference/likelihood.js';
import { mostCoefficients, variancesByVariable } from '../../../src/inference/likelihood-estimates.js';
import { findNullModel, type NullModel } from '../../../src/inference/null-model.js';
import { featuresIn, inputName, inputsOf } from '../../../src/model/coding.js';
import { countedPrefix } from '../../../src/model/matching.js';
import { runCoroutine } from '../../../src/solver/coroutines.js';
import { Objective } from '../../../src/solver/objective.js';
import { type Study, variablesWhere } from '../../../src/solver/study.js';
import type { Manifest } from '../../../src/store/manifest.js';
import { type Variables, variableFinder } from '../../../src/store/variables.js';
import { grouped } from '../../../src/system/plural.js';
import { someOf } from '../../../src/system/some-of.js';
import { columnWarnings, constantWhere, namesOf } from '../common/name-features.js';
import type { EffectSettings } from './options.js';

export interface PlannedDesign {
  design: Design;
  exposures: Target[];
  /** Those that vary. */
  controls: Target[];
  counts: CountsOfMany;
}

function findExposures(study: Study, { exposure, features, exclude }: EffectSettings): number[] {
  const find = variableFinder(study.variables);
  const found = exposure.flatMap((pattern) => {
    const reference = study.variables.coding.find(
      (entry) => entry.kind === 'text' && `${entry.column}=${entry.levels[0]}` === pattern,
    );
    if (reference)
      throw new InputError(
        `--exposure names "${pattern}", which is the reference level. Name its column, or choose another with --reference.`,
      );
    let variables: number[];
    try {
      variables = find(pattern, '--exposure');
    } catch (error) {
      if (!(error instanceof InputError) || !(features || exclude)) throw error;
      throw new InputError(`${error.message} Check that --features and --exclude keep it.`);
    }
    if (variables.length === 0)
      throw new InputError(`The exposure "${pattern}" is constant: it has one level in the rows used.`);
    return variables;
  });
  return [...new Set(found)];
}

/** A standing list of controls will name some that a study lacks. */
function findControls(
  study: Study,
  patterns: readonly string[],
  exposures: readonly number[],
  warnings: string[],
): number[] {
  const find = variableFinder(study.variables);
  const absent: string[] = [];
  const found = patterns.flatMap((pattern) => {
    try {
      return find(pattern, '--negative-controls');
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      absent.push(pattern);
      return [];
    }
  });
  if (absent.length > 0) warnings.push(`No feature matches ${someOf(absent)}, which --negative-controls names.`);
  const both = namesOf(
    study,
    found.filter((variable) => exposures.includes(variable)),
  );
  if (both.length > 0) throw new InputError(`"${both[0]}" cannot be both an exposure and a negative control.`);
  return [...new Set(found)];
}

/** Gives the features that are made from a column that this one is made from, itself among them. */
function relatedFinder({ coding, firstFeature }: Variables): (variable: number) => number[] {
  const inputs = coding.flatMap((entry) =>
    Array.from({ length: featuresIn(entry) }, () => inputsOf([entry]).map(inputName)),
  );
  return (variable) => {
    const own = inputs[variable - firstFeature];
    return inputs.flatMap((names, feature) => (names.some((name) => own.includes(name)) ? firstFeature + feature : []));
  };
}

/**
 * The counts of codes that `match` wrote for the windows that hold a target. Such a count less the window's other flags
 * is the target itself, so adjusting for it changes what the estimate means, or leaves none.
 */
function countsHolding(study: Study, targets: readonly number[]): number[] {
  const { coding, firstFeature } = study.variables;
  const entries = coding.flatMap((entry) => Array.from({ length: featuresIn(entry) }, () => entry));
  const ids = targets
    .map((target) => entries[target - firstFeature])
    .flatMap((entry) => (entry.kind === 'covariate' ? entry.id : []));
  return entries.flatMap((entry, feature) => {
    const prefix = entry.kind === 'number' ? countedPrefix(entry.column) : undefined;
    return prefix !== undefined && ids.some((id) => id.startsWith(prefix)) ? firstFeature + feature : [];
  });
}

function refuseExposure(study: Study, variable: number, varies: boolean, counts: ExposureCounts): void {
  const subject = `The exposure "${namesOf(study, [variable])[0]}"`;
  if (counts.exposed === 0) throw new InputError(`${subject} is absent: it is 0 in every row used.`);
  if (!varies) {
    const matching = study.family.conditional
      ? ' A variable that the sets were matched on has no effect of its own.'
      : '';
    throw new InputError(
      `${subject} is constant ${constantWhere(study)}, so its effect cannot be estimated.${matching}`,
    );
  }
  if (counts.unlike === 0 || counts.unlikeOpposite === 0)
    throw new InputError(
      `${subject} is also the outcome: it ${counts.unlike === 0 ? 'equals' : 'is the opposite of'} the outcome in every row used.`,
    );
}

/** The forced variables that add something to the others, and those that do not. An exposure must be among the first. */
async function independentForced(
  nullModel: NullModel,
  wanted: Int32Array,
  exposures: readonly number[],
  warnings: string[],
): Promise<Int32Array> {
  const { study } = nullModel.objective;
  const most = mostCoefficients(study.heap.size) >> 1;
  if (wanted.length > most)
    throw new InputError(
      `--exposure and --unpenalized name ${grouped(wanted.length)} features, and the limit is ${grouped(most)} at this --memory.`,
    );
  const columns = await runCoroutine(study, independentColumns(nullModel, wanted));
  for (const group of [
    ...columns.constant.map((variable) => [variable]),
    ...Array.from(columns.collinear, (entry) => entry.flat()),
  ]) {
    const exposure = group.find((variable) => exposures.includes(variable));
    if (exposure === undefined) continue;
    const others = someOf(
      namesOf(
        study,
        group.filter((variable) => variable !== exposure),
      ),
    );
    const fault = others
      ? `is collinear with ${others}, so their effects cannot be told apart. Leave one of them out with --exclude`
      : `is all but constant ${constantWhere(study)}, so its effect cannot be estimated`;
    throw new InputError(`The exposure "${namesOf(study, [exposure])[0]}" ${fault}.`);
  }
  warnings.push(...columnWarnings(study, columns));
  const isNuisance = (variable: number): boolean =>
    variable >= study.variables.firstFeature && !exposures.includes(variable);
  if (study.family.canSeparate && columns.kept.some(isNuisance)) {
    const variances = await variancesByVariable(new Likelihood(nullModel, columns.kept));
    const separated = columns.kept.filter((variable) => isNuisance(variable) && variances.get(variable)?.separated);
    if (separated.length > 0)
      warnings.push(
        `Separation: the likelihood has no maximum in ${someOf(namesOf(study, separated))}. The rows that this predicts perfectly say nothing about the exposure, whose estimate rests on the others.`,
      );
  }
  return columns.kept;
}

/** Finds the exposures and the controls among the features, and refuses an exposure that can have no estimate. */
export async function planDesign(
  study: Study,
  { ranges }: Manifest,
  settings: EffectSettings,
  warnings: string[],
): Promise<PlannedDesign> {
  const { count, columns, factors } = study.variables;
  const exposures = findExposures(study, settings);
  const earlier = warnings.length;
  const named = findControls(study, settings.negativeControls ?? [], exposures, warnings);
  const found = await findNullModel(study);
  const { summary } = found;
  // The lassos need every column centred.
  const nullModel = { ...found, objective: new Objective(study, summary, study.outcomeCentre) };
  const varies = (variable: number): boolean => summary.deviations[variable] > 0;
  const counts = await countExposed(study, [...exposures, ...named]);
  for (const variable of exposures) refuseExposure(study, variable, varies(variable), counts.of(variable));
  const constant = namesOf(
    study,
    named.filter((variable) => !varies(variable)),
  );
  if (constant.length > 0)
    warnings.push(
      `These negative controls are constant ${constantWhere(study)}, and were left out: ${someOf(constant)}.`,
    );

  const relatedTo = relatedFinder(study.variables);
  const always = new Set(exposures.flatMap((variable) => relatedTo(variable).filter(varies)));
  const isWanted = (variable: number): boolean => factors[variable] === 0 || always.has(variable);
  const forced = await independentForced(nullModel, variablesWhere(count, isWanted), exposures, warnings);
  const isForced = new Set(forced);
  const holding = countsHolding(study, [...exposures, ...named]);
  for (const name of namesOf(study, holding.filter(isWanted)))
    warnings.push(
      `${name} counts an exposure or a negative control among its codes. Each is then compared with having another code, and not with having none.`,
    );
  const isUsable = (variable: number): boolean =>
    isWanted(variable) ? isForced.has(variable) : varies(variable) && !holding.includes(variable);
  const targetOf = (variable: number): Target => ({
    variable,
    related: Int32Array.from(relatedTo(variable)).filter(isUsable),
  });
  const design: Design = {
    nullModel,
    forced,
    usable: variablesWhere(count, isUsable),
    isFlag: Uint8Array.from(columns, (column) => Number(ranges[2 * column] === 0 && ranges[2 * column + 1] === 1)),
    events: Math.min(...casesAndControls(study.family, counts.all).map((total) => total ?? Infinity)),
    estimatesDispersion: study.family.dispersion === 'estimated' || settings.dispersion === true,
    level: settings.level,
  };
  const controls = named.filter(isUsable).map(targetOf);
  if (settings.negativeControls)
    refuseFewControls(
      controls.length,
      warnings
        .slice(earlier)
        .map((warning) => ` ${warning}`)
        .join(''),
    );
  return { design, exposures: exposures.map(targetOf), controls, counts };
}
