import { InputError } from '../../../src/errors.js';
import { featureNames } from '../../../src/model/coding.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import type { ChosenFit } from '../../../src/prediction/choose-fit.js';
import { variablesWhere } from '../../../src/solver/study.js';
import type { Variables } from '../../../src/store/variables.js';
import { someOf } from '../../../src/system/some-of.js';

/** An indicator means what it meant in the model only if its column has the same reference, and no new level. */
function checkCoding(path: FittedPath, { coding }: Variables, selected: ReadonlySet<string>): void {
  const now = new Map(coding.flatMap((entry) => ('column' in entry ? [[entry.column, entry] as const] : [])));
  for (const before of path.coding) {
    if (!('column' in before) || !featureNames([before]).some((name) => selected.has(name))) continue;
    const { column } = before;
    const entry = now.get(column) ?? before;
    if (entry.kind !== before.kind)
      throw new InputError(`Column "${column}" is read as ${entry.kind} here, but was ${before.kind} in the model.`);
    if (entry.kind !== 'text' || before.kind !== 'text') continue;
    const known = new Set(before.levels);
    const unseen = entry.levels.find((level) => !known.has(level));
    if (unseen !== undefined) {
      throw new InputError(
        `Column "${column}" has the level "${unseen}", which the model never saw. Leave out those rows with --where, or fit the model again.`,
      );
    }
    if (entry.levels[0] !== before.levels[0]) {
      throw new InputError(
        `No row used has "${before.levels[0]}" in column "${column}", the level that the model sets the others against. Fit the model again on such data.`,
      );
    }
  }
}

/** The intercept, the unpenalised features and those that are not 0 in a model's fit. */
export function selectedVariables(
  path: FittedPath,
  fit: ChosenFit,
  variables: Variables,
  warnings: string[],
): Int32Array {
  const modelNames = featureNames(path.coding);
  const predictors = path.classes?.length ?? 1;
  const selected = new Set(Array.from(fit.coefficients.indices, (index) => modelNames[Math.floor(index / predictors)]));
  checkCoding(path, variables, selected);
  const { names, firstFeature, factors, count } = variables;
  const present = new Set(names);
  const absent = [...selected].filter((name) => !present.has(name));
  if (absent.length > 0) warnings.push(`Selected, but not among the features of the rows used: ${someOf(absent)}.`);
  if (!fit.converged) warnings.push("The model's fit at this lambda had not converged, so its selection is uncertain.");
  if (path.options.lower || path.options.upper) warnings.push("The refit is free of the model's --lower and --upper.");
  return variablesWhere(count, (variable) => factors[variable] === 0 || selected.has(names[variable - firstFeature]));
}
