import { displayName } from '../../../connectors/bytes/location.js';
import { describeFamily } from '../../../src/families/registry.js';
import { featureLabels } from '../../../src/model/coding.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import { chooseFit, describeUnjudgedSteps, type FitChoice } from '../../../src/prediction/choose-fit.js';
import { fittedPathOf, INTERCEPT, type Model } from '../../../src/prediction/model.js';
import { ENDINGS } from '../../../src/prediction/wording.js';
import { grouped, plural } from '../../../src/system/plural.js';
import { brief } from '../../../src/system/printable.js';
import type { Outcome } from '../common/job.js';
import { aligned, describeData } from '../common/summary.js';

const MOST_LISTED = 20;

function describePath({ steps, stopReason, alpha }: FittedPath): string {
  const [first, last] = [steps[0].lambda, steps[steps.length - 1].lambda].map(brief);
  const range = steps.length > 1 ? `from ${first} to ${last}` : first;
  return `Path of ${plural(steps.length, 'step')} at alpha ${alpha}, lambda ${range}: ${ENDINGS[stopReason]}.`;
}

function describeValidation(path: FittedPath): string[] {
  const { validation, gammas, steps } = path;
  if (!validation) return [];
  const rows = (['isMin', 'is1se'] as const).flatMap((mark) =>
    validation.points
      .filter((point) => point[mark])
      .map(({ step, lambda, gamma, mean, se }) => [
        mark === 'isMin' ? 'min' : '1se',
        ...[lambda, ...(gammas.length > 1 ? [gamma] : []), mean, se].map(brief),
        String(steps[step].nonzero),
      ]),
  );
  const unjudged = describeUnjudgedSteps(path);
  const head = ['', 'lambda', ...(gammas.length > 1 ? ['gamma'] : []), validation.measure, 'se', 'features'];
  return [
    '',
    `Cross-validation in ${plural(validation.folds, 'fold')}:`,
    ...aligned([head, ...rows]),
    ...(unjudged ? [unjudged] : []),
  ];
}

/** Pairs of a name and a coefficient, which is ±Infinity where it is `unbounded`. A multinomial's names end in the class. */
function namedCoefficients(model: Model, choice: FitChoice, unbounded: readonly string[]): [string, number][] {
  return (model.classes ?? [undefined]).flatMap((level) =>
    Object.entries(model.coefficients({ ...choice, class: level })).map(([name, value]): [string, number] => [
      level === undefined ? name : `${name} [${level}]`,
      unbounded.includes(name) ? value * Infinity : value,
    ]),
  );
}

function describeCoefficients(path: FittedPath, named: [string, number][], where: string): string[] {
  const entries = named.filter(([name]) => !name.startsWith(INTERCEPT));
  if (entries.length === 0) return ['', `No feature is chosen at ${where}.`];
  const labels = featureLabels(path.coding);
  const ratio = describeFamily(path.family).ratioName;
  const rows = entries
    .sort(([, a], [, b]) => Math.abs(b) - Math.abs(a) || 0)
    .slice(0, MOST_LISTED)
    .map(([name, value]) => [
      (labels.get(name) ?? name).slice(0, 60),
      ...(ratio ? [value, Math.exp(value)] : [value]).map((shown) =>
        Number.isFinite(value) ? brief(shown) : 'unbounded',
      ),
    ]);
  const more =
    entries.length > MOST_LISTED ? [`  … and ${entries.length - MOST_LISTED} more, in coefficients.parquet`] : [];
  return [
    '',
    `Chosen at ${where}:`,
    ...aligned([['feature', 'coefficient', ...(ratio ? [ratio] : [])], ...rows]),
    ...more,
  ];
}

/** What `fit` and `cv` print: the 1-SE choice, or else the path's last step. */
export function fitOutcome(model: Model, out: string): Outcome {
  const path = fittedPathOf(model) as FittedPath;
  const choice: FitChoice = { lambda: path.validation ? '1se' : path.steps[path.steps.length - 1].lambda };
  const { lambda, gamma, converged, unbounded } = chooseFit(path, choice);
  const named = namedCoefficients(model, choice, unbounded);
  const where = `lambda ${brief(lambda)} (${path.validation ? '1se' : 'the last step'}${converged || unbounded.length > 0 ? '' : ', not converged'})`;
  const { family, alpha, rowsRead, rowsUsed, setsUsed, dropped, lambdaMax, stopReason, lambdaMin, lambda1se } = model;
  return {
    result: {
      ...{ out: displayName(out), family, alpha, rowsRead, rowsUsed, setsUsed, dropped, lambdaMax, stopReason },
      ...{ steps: path.steps.length, lambdaMin, lambda1se, lambda, gamma, converged },
      ...(unbounded.length > 0 && { unbounded }),
      ...{
        coefficients: Object.fromEntries(named),
        passes: model.passes,
        reused: model.reused,
        seconds: model.seconds,
      },
    },
    summary: [
      ...describeData(path),
      ...(path.reused?.data ? ['The data came from the cache.'] : []),
      ...(path.reused?.passes ? [`Resumed an unfinished run after its pass ${grouped(path.reused.passes)}.`] : []),
      describePath(path),
      ...describeValidation(path),
      ...describeCoefficients(path, named, where),
      '',
      `The result is in ${displayName(out)}.`,
    ],
    warnings: model.warnings,
    model,
  };
}
