import { displayName } from '../../../connectors/bytes/location.js';
import {
  describeAdjustment,
  describeExposed,
  type Effect,
  type EffectEstimate,
  type ExposureDetails,
} from '../../../src/model/effect.js';
import { pBesideInterval } from '../../../src/model/inference.js';
import type { Outcome } from '../common/job.js';
import { aligned, describeCalibration, describeData, shown, shownP, withInfinitiesAsText } from '../common/summary.js';

function describeExposure(effect: Effect, estimate: EffectEstimate, details: ExposureDetails): string[] {
  const { ratioName, level } = effect;
  const percent = `${Number((100 * level).toPrecision(12))}%`;
  const onScale = (coefficient: number): string => shown(ratioName ? Math.exp(coefficient) : coefficient);
  const { coefficient, lower, upper, interval, status } = estimate;
  const note = [interval, status !== 'ok' && status].filter(Boolean).join(', ');
  const calibrated = (cell: string): string[] => (effect.calibration ? [cell] : []);
  return [
    '',
    `${estimate.label ? `${estimate.label.slice(0, 60)} (${estimate.feature})` : estimate.feature}: ${describeExposed(effect, details)}`,
    describeAdjustment(effect, details),
    ...aligned([
      [
        '',
        ratioName ?? 'coefficient',
        `lower ${percent}`,
        `upper ${percent}`,
        'p',
        ...calibrated('calibrated p'),
        'interval',
      ],
      [
        'crude',
        ...[details.crudeCoefficient, details.crudeLower, details.crudeUpper].map(onScale),
        '',
        ...calibrated(''),
        '',
      ],
      [
        'adjusted',
        ...[coefficient, lower, upper].map(onScale),
        shownP(pBesideInterval(estimate)),
        ...calibrated(shownP(estimate.pCalibrated ?? Number.NaN)),
        note,
      ],
    ]).map((line) => line.trimEnd()),
  ];
}

export function effectOutcome(effect: Effect, folder: string | undefined): Outcome {
  const { options, roles, warnings, selected, balance, estimates, exposures, ...result } = effect;
  const out = folder && displayName(folder);
  return {
    result: {
      out,
      ...result,
      family: result.family.name,
      estimates: estimates.map(withInfinitiesAsText),
      exposures: exposures.map(withInfinitiesAsText),
    },
    summary: [
      ...describeData(effect),
      ...exposures.flatMap((details, k) =>
        details.role === 'exposure' ? describeExposure(effect, estimates[k], details) : [],
      ),
      ...(effect.calibration ? ['', describeCalibration(effect.calibration)] : []),
      ...(out ? ['', `The result is in ${out}.`] : []),
    ],
    warnings,
  };
}
