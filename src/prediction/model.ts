import { InputError } from '../errors.js';
import { featureNames } from '../model/coding.js';
import type { DataCounts, FittedPath, FittedStep, StopReason, ValidationPoint } from '../model/fitted.js';
import { chooseFit, type FitChoice, validationChoice } from './choose-fit.js';

export const INTERCEPT = '(Intercept)';

/** A row of path.parquet. */
export interface PathStep
  extends Pick<
    FittedStep,
    'lambda' | 'nonzero' | 'loglik' | 'devianceRatio' | 'strongSet' | 'kkt' | 'converged' | 'unbounded'
  > {
  step: number;
}

/** A fitted path, as `fit`, `crossValidate` and `loadModel` return it. */
export interface Model {
  readonly family: string;
  /** With several, the α that cross-validation chose. */
  readonly alpha: number;
  /** Every feature that could have entered. */
  readonly features: readonly string[];
  /** The outcome's levels, for a multinomial. */
  readonly classes?: readonly string[];
  readonly rowsRead: number;
  readonly rowsUsed: number;
  readonly setsUsed: number;
  readonly dropped: Readonly<DataCounts['dropped']>;
  readonly lambdaMax: number;
  /** By falling λ. */
  readonly path: readonly PathStep[];
  readonly stopReason: StopReason;
  readonly cv?: { readonly measure: string; readonly folds: number; readonly points: readonly ValidationPoint[] };
  readonly lambdaMin?: number;
  readonly lambda1se?: number;
  readonly warnings: readonly string[];
  /** Passes over all the columns. */
  readonly passes: number;
  /** With `cacheDir`: whether the reading was skipped, and how many passes came from an unfinished run. */
  readonly reused?: Readonly<FittedPath['reused']>;
  readonly seconds: Readonly<FittedPath['seconds']>;
  /** The non-zero coefficients by feature, on the original scale, and any `(Intercept)`. A multinomial needs `class`. */
  coefficients(choice?: FitChoice & { class?: string }): Record<string, number>;
}

const paths = new WeakMap<object, FittedPath>();

/** The whole fit behind a Model; undefined for any other value. */
export const fittedPathOf = (model: unknown): FittedPath | undefined => paths.get(model as object);

function predictorOf({ classes }: FittedPath, name: string | undefined): number {
  if (!classes && name !== undefined) throw new InputError('Only a multinomial model has classes.');
  const predictor = classes ? classes.indexOf(name as string) : 0;
  if (predictor < 0) throw new InputError(`class must be one of ${classes?.join(', ')}.`);
  return predictor;
}

export function createModel(fitted: FittedPath): Model {
  const features = featureNames(fitted.coding);
  const model: Model = {
    family: fitted.family.name,
    alpha: fitted.alpha,
    features: [...features],
    classes: fitted.classes?.slice(),
    rowsRead: fitted.rowsRead,
    rowsUsed: fitted.rowsUsed,
    setsUsed: fitted.setsUsed,
    dropped: fitted.dropped,
    lambdaMax: fitted.lambdaMax,
    path: fitted.steps.map(({ lambda, nonzero, loglik, devianceRatio, strongSet, kkt, converged, unbounded }, step) => {
      return {
        step,
        lambda,
        nonzero,
        loglik,
        devianceRatio,
        strongSet,
        kkt,
        converged,
        ...(unbounded && { unbounded }),
      };
    }),
    stopReason: fitted.stopReason,
    cv: structuredClone(fitted.validation),
    lambdaMin: validationChoice(fitted, 'min')?.lambda,
    lambda1se: validationChoice(fitted, '1se')?.lambda,
    warnings: fitted.warnings,
    passes: fitted.passes,
    reused: fitted.reused,
    seconds: fitted.seconds,
    coefficients(choice: FitChoice & { class?: string } = {}): Record<string, number> {
      const { indices, values, intercepts } = chooseFit(fitted, choice).coefficients;
      const predictors = fitted.classes?.length ?? 1;
      const predictor = predictorOf(fitted, choice.class);
      const entries: [string, number][] = intercepts.length > 0 ? [[INTERCEPT, intercepts[predictor]]] : [];
      for (const [k, index] of indices.entries()) {
        if (index % predictors === predictor) entries.push([features[Math.floor(index / predictors)], values[k]]);
      }
      return Object.fromEntries(entries);
    },
  };
  paths.set(model, fitted);
  return model;
}
