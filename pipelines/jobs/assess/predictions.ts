// Predictions made elsewhere are assessed as a model with one feature, their column, whose coefficient is 1.

import type { Data } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import type { Coefficients, FamilySpec } from '../../../src/model/fitted.js';
import { type DataSettings, dataOptions } from '../../runtime/options/fit-options.js';
import { checkOptions, fieldsIn } from '../../runtime/options/options.js';
import { chooseFamily } from '../../runtime/study/choose-family.js';
import { withData } from '../../runtime/study/load-data.js';
import { applyModel, type ModelData } from '../../runtime/study/with-model-data.js';
import type { AssessSettings } from './options.js';

export const UNIT_COEFFICIENT: Coefficients = {
  indices: Int32Array.of(0),
  values: Float64Array.of(1),
  intercepts: new Float64Array(0),
};

export interface Predictions {
  column: string;
  /** As the user named it. */
  family: FamilySpec;
  /** Predicted means are read under the identity link. */
  reading: DataSettings;
}

/** Checks the family and the scale. It reads no data. */
export async function describePredictions(column: string, settings: AssessSettings): Promise<Predictions> {
  const { outcome, weights, scale, outOfFold, ...given } = settings;
  if (outcome === undefined) throw new InputError('--outcome is required with --predictions: the column of outcomes.');
  if (outcome === column) throw new InputError('--predictions and --outcome name the same column.');
  const reading: DataSettings = {
    ...checkOptions(dataOptions, { ...fieldsIn(dataOptions, given), outcome }),
    weights: typeof weights === 'string' ? weights : undefined,
    features: [column],
  };
  const { spec: family, outcome: outcomeType } = await chooseFamily(reading);
  if (outcomeType === 'label')
    throw new InputError(`--predictions is one column, but the ${family.name} family predicts each of its classes.`);
  // A probability is also a valid linear predictor, so the values cannot tell which is meant.
  if (scale === undefined && family.link !== 'identity')
    throw new InputError(
      '--scale is required with --predictions: link for a linear predictor such as log odds, or response for a mean or probability.',
    );
  if (scale !== 'response') return { column, family, reading };
  const asMeans = { ...reading, link: 'identity' };
  const underIdentity = await chooseFamily(asMeans).catch(() => undefined);
  if (underIdentity?.spec.link !== 'identity')
    throw new InputError(
      `The ${family.name} family takes predictions only as its linear predictor, such as the log of a relative risk. Give that, with --scale link.`,
    );
  return { column, family, reading: asMeans };
}

function requireProbabilities({ manifest: { inputs, ranges } }: ModelData): void {
  const [{ name, column }] = inputs;
  const stray = [ranges[2 * column], ranges[2 * column + 1]].find((value) => value < 0 || value > 1);
  if (stray !== undefined)
    throw new InputError(
      `Column "${name}" holds ${stray}, which is no probability. For a linear predictor, give --scale link.`,
    );
}

/** The reader's messages name the flags of a fit. */
function inAssessTerms(error: unknown): unknown {
  if (!(error instanceof InputError)) return error;
  const message = error.message
    .replaceAll('--features', '--predictions')
    .replace('the model needs', '--predictions needs');
  return message === error.message ? error : new InputError(message, { cause: error });
}

export function withPredictions<Result>(
  data: Data,
  { column, reading }: Predictions,
  job: (data: ModelData) => Promise<Result>,
): Promise<Result> {
  return withData(data, reading, (loaded) =>
    applyModel(loaded, [[{ kind: 'number', column }, 0]], undefined, (stored) => {
      const { outcome, family } = stored.manifest.layout;
      if (outcome.type === 'proportion' && family.link === 'identity') requireProbabilities(stored);
      return job(stored);
    }),
  ).catch((error) => Promise.reject(inAssessTerms(error)));
}
