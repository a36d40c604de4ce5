import type { Design } from '../../../src/effect/design.js';
import type { TargetFit } from '../../../src/effect/double-selection.js';
import { findNested } from '../../../src/effect/exposure-counts.js';
import { isCrowded } from '../../../src/effect/thin-selection.js';
import type { Weighting } from '../../../src/effect/weighting.js';
import { featuresIn, inputName, inputsOf, termName } from '../../../src/model/coding.js';
import type { ExposureDetails } from '../../../src/model/effect.js';
import type { Variables } from '../../../src/store/variables.js';
import { grouped, plural } from '../../../src/system/plural.js';
import { someOf } from '../../../src/system/some-of.js';
import { namesOf } from '../common/name-features.js';

/** With less than this share of its variance left, an exposure is all but a combination of other features. */
const LITTLE_LEFT = 0.1;
/** Below this correlation, one flag may well lie within another by chance. */
const NESTED_CORRELATION = 0.2;
const FEW_EXPOSED = 10;
/** Maximum likelihood inflates an estimate by up to about coefficients ÷ events. That matters from this many standard errors. */
const NOTABLE_INFLATION = 0.5;

const ADVICE =
  'If it records the same thing, or follows from it, leave it out with --exclude. If not, these data can hardly tell their effects apart.';

function copyWarning(
  { exposure, adjustment }: TargetFit,
  { objective, squares }: Weighting,
  details: ExposureDetails,
): string | false {
  const subject = `the ${details.role} ${details.feature}`;
  const nameOf = (variable: number): string => namesOf(objective.study, [variable])[0];
  const copies = Array.from(
    exposure.copies,
    ([variable, correlation]) => `${nameOf(variable)} (correlation ${correlation.toFixed(3)})`,
  );
  if (copies.length > 0)
    return `${someOf(copies)} all but ${copies.length > 1 ? 'copy' : 'copies'} ${subject}, and adjusting for a copy leaves little to estimate from. ${ADVICE}`;
  if (details.varianceLeft >= LITTLE_LEFT) return false;
  const { variables, beta } = adjustment.slopes;
  const shares = beta.map((slope, k) =>
    variables[k] < objective.study.variables.firstFeature ? 0 : slope ** 2 * squares[variables[k]],
  );
  const most = shares.reduce((largest, share) => Math.max(largest, share), 0);
  const parts = [...shares.keys()].filter((k) => shares[k] >= 0.05 * most).sort((a, b) => shares[b] - shares[a]);
  return `Together, other features all but copy ${subject}: they explain ${(100 * (1 - details.varianceLeft)).toFixed(1)}% of its variance, chiefly ${someOf(parts.map((k) => nameOf(variables[k])))}. Look at each. ${ADVICE}`;
}

/** The products of a variable's own columns and further ones. */
function productsHolding({ coding, firstFeature }: Variables, variable: number): string[] {
  let end = firstFeature;
  const entry = coding.find((candidate) => {
    end += featuresIn(candidate);
    return end > variable;
  });
  const own = inputsOf(entry ? [entry] : []).map(inputName);
  return coding
    .filter((other) => {
      const names = inputsOf([other]).map(inputName);
      return names.length > own.length && own.every((name) => names.includes(name));
    })
    .map(termName);
}

/** Where so many features stand out, many more are likely to fall just short. */
export function crowdingWarnings(design: Design, { outcome, selected }: TargetFit): string[] {
  const chosen = selected.filter((variable) => outcome.strengths[variable] > 0).length;
  if (!isCrowded(design, chosen)) return [];
  return [
    `${grouped(chosen)} features stand out as predictors of the outcome, with only ${plural(Math.round(design.events), 'event')}. Weaker confounders have then probably been missed, and can leave a bias that the interval does not show. Name those that you know of in --unpenalized, and check with --negative-controls.`,
  ];
}

export function targetWarnings(
  fit: TargetFit,
  weighting: Weighting,
  details: ExposureDetails,
  { events }: Design,
): string[] {
  const { feature, role, exposedCases, exposedControls } = details;
  const { status, coefficient, se } = fit.adjusted;
  const coefficients = fit.variables.length + details.scores;
  const few =
    exposedCases < FEW_EXPOSED
      ? plural(exposedCases, 'exposed case')
      : exposedControls < FEW_EXPOSED && plural(exposedControls, 'exposed control');
  const products = role === 'exposure' ? productsHolding(weighting.objective.study.variables, fit.target.variable) : [];
  const ofExposure = [
    products.length > 0 &&
      `${feature} is also in ${someOf(products)}, so its estimate holds only where the other parts are 0 or at their reference. For one effect in everyone, leave the product out of --terms.`,
    status === 'collinear' &&
      `The effect of ${feature} cannot be told from that of other features, so its interval is unbounded.`,
    status === 'separated' &&
      `Separation: the likelihood has no maximum in ${feature}, so there is no finite estimate, and the interval is unbounded.`,
    status === 'not-converged' && `No reliable interval was found for ${feature}.`,
    status === 'ok' &&
      few &&
      `${feature} has only ${few}. Go by its interval, and not by the estimate or its standard error.`,
    fit.underadjusted &&
      `Features that are each too weak to be selected together confound ${feature}: adjusting for one more sum of them moved its coefficient from ${fit.underadjusted.coefficient.toPrecision(3)} to ${coefficient.toPrecision(3)}. Some bias may be left that the interval does not show. Name the confounders that you know of in --unpenalized.`,
    fit.cut > 0 &&
      `For ${feature}, the lassos chose ${grouped(fit.cut + fit.selected.length)} features, and the rows and --memory allow ${grouped(fit.selected.length)}. The weakest are adjusted for only through confounder scores, which can leave a bias that the interval does not show. Raise --memory if you can.`,
    coefficients > 1 &&
      (Math.abs(coefficient) * coefficients) / events > NOTABLE_INFLATION * se &&
      `The model of ${feature} has ${plural(coefficients, 'coefficient')} for ${plural(events, 'event')}, so its coefficient may be too far from 0, by roughly ${Math.round((100 * coefficients) / events)}%.`,
  ];
  return [copyWarning(fit, weighting, details), ...(role === 'exposure' ? ofExposure : [])].filter(
    (warning) => typeof warning === 'string',
  );
}

/** A vocabulary has a drug's other time windows and its class. Adjusting for them changes the question that is answered. */
export async function nestingWarnings(
  { nullModel, isFlag }: Design,
  { target, selected, exposure }: TargetFit,
  { squares }: Weighting,
): Promise<string[]> {
  const { study } = nullModel.objective;
  const least = NESTED_CORRELATION * Math.sqrt(squares[target.variable]);
  const flags = [...selected].filter(
    (flag) => isFlag[flag] && !exposure.copies.has(flag) && exposure.products[flag] > least * Math.sqrt(squares[flag]),
  );
  const nested = await findNested(study, target.variable, flags);
  const [name, inside, around] = [[target.variable], nested.inside, nested.around].map((variables) =>
    someOf(namesOf(study, variables)),
  );
  const advice = 'If that is not the question, leave it out with --exclude.';
  return [
    inside && `Only rows with ${name} have ${inside}, so the estimate is of ${name} without that. ${advice}`,
    around &&
      `Every row with ${name} has ${around}, so the estimate sets ${name} against the other rows that have that. ${advice}`,
  ].filter(Boolean);
}
