import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../../src/errors.js';
import { familiesWith } from '../../../src/families/registry.js';
import { hasCovariates, hasTextIds } from '../../../src/model/coding.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import { chooseFit } from '../../../src/prediction/choose-fit.js';
import { createModel } from '../../../src/prediction/model.js';
import { olderReading, ownCoding } from '../../../src/prediction/new-data.js';
import { checkOptions } from '../../runtime/options/options.js';
import { protectModel } from '../../runtime/result/protect-inputs.js';
import { chooseFamily } from '../../runtime/study/choose-family.js';
import { openPath } from '../score/scorer.js';
import { withModelOptions } from './model-options.js';
import { completeInferOptions, type InferOptions, type InferSettings, inferOptions } from './options.js';

async function faultOf(settings: InferSettings): Promise<string | undefined> {
  const { firth, keepPenalty, cluster, interval, profile, model, lambda } = settings;
  const family = await chooseFamily(settings);
  const profiles = interval === 'profile' || profile !== undefined;
  if (firth && !family.firth) return `--firth applies only to ${familiesWith('firth')}, with the default link.`;
  if (settings.dispersion && family.dispersion === 'fixed')
    return `--dispersion applies only to ${familiesWith(({ dispersion }) => dispersion === 'optional')}. For robust errors, use --cluster.`;
  if (settings.dispersion && (firth || keepPenalty))
    return `Give --dispersion or ${firth ? '--firth' : '--keep-penalty'}, not both.`;
  if (cluster !== undefined && (profiles || firth || keepPenalty)) {
    const other = firth ? '--firth' : keepPenalty ? '--keep-penalty' : 'profile intervals';
    return `--cluster gives Wald intervals from robust errors, and cannot be combined with ${other}.`;
  }
  if (interval === 'wald' && (profile || keepPenalty))
    return `${profile ? '--profile' : '--keep-penalty'} gives profile intervals, so leave out --interval wald.`;
  if (!keepPenalty) {
    if (settings.lower || settings.upper)
      return 'Intervals do not hold for coefficients that have limits. Leave out --lower and --upper.';
    return lambda !== undefined && !model ? '--lambda needs --model or --keep-penalty.' : undefined;
  }
  if (settings.contrast) return '--contrast needs standard errors, which --keep-penalty does not give.';
  if (firth) return 'Give --firth or --keep-penalty, not both.';
  if (family.outcome === 'label' || family.dispersion === 'estimated')
    return `--keep-penalty needs a family with one coefficient a feature and no dispersion, which ${family.spec.name} is not.`;
  if (!model && typeof lambda !== 'number') return '--keep-penalty needs --model, or a number as --lambda.';
  return undefined;
}

function checkModel(path: FittedPath, settings: InferSettings): void {
  chooseFit(path, settings);
  const { terms, reference = {}, missing } = path.options;
  const changed = [
    settings.terms?.replaceAll(' ', '') !== (terms as string | undefined)?.replaceAll(' ', '') && '--terms',
    !isDeepStrictEqual(Object.fromEntries(settings.reference ?? []), reference) && '--reference',
    settings.missing === 'impute' && missing !== 'impute' && '--missing impute',
  ].find(Boolean);
  if (changed)
    throw new InputError(
      `${changed} would change the features that the model chose among. Leave it out, or fit again.`,
    );
  if (!settings.covariates && hasCovariates(path.coding))
    throw new InputError('This model was fitted with long sparse covariates. Give them again with --covariates.');
}

/** Loads any model, which then supplies the options that were not given. Nothing here reads the data. */
export async function checkInferOptions(options: unknown): Promise<InferSettings> {
  const { model, trustFamily, out, keepPenalty } = checkOptions(inferOptions, options);
  protectModel(out, model);
  const path = model && (await openPath({ model, trustFamily }));
  const settings = checkOptions(
    completeInferOptions,
    path ? withModelOptions(path, { ...(options as InferOptions), keepPenalty, model: createModel(path) }) : options,
  );
  const fault = await faultOf(settings);
  if (fault) throw new InputError(fault);
  if (path) checkModel(path, settings);
  if (settings.keepPenalty && settings.lambda === 0)
    throw new InputError('At --lambda 0 there is no penalty to keep. Leave out --keep-penalty.');
  const reading = path && { ...olderReading(path), ...ownCoding(path.coding), textIds: hasTextIds(path.coding) };
  return { ...settings, ...reading };
}
