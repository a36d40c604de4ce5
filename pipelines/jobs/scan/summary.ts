import { displayName } from '../../../connectors/bytes/location.js';
import { DISCOVERY_RATE, describeScan, type Scan, type ScannedFeature } from '../../../src/model/scan.js';
import { brief } from '../../../src/system/printable.js';
import type { Outcome } from '../common/job.js';
import { aligned, describeCalibration, describeData } from '../common/summary.js';

const MOST_LISTED = 20;

const numberText = (value: number): string =>
  Number.isNaN(value) ? '-' : Number.isFinite(value) ? brief(value) : value > 0 ? 'Inf' : '-Inf';

const pText = (p: number): string => (p === 0 ? '<1e-300' : p < 0.001 ? p.toExponential(1) : numberText(p));

function topTable({ features, tested, ratioName, calibration }: Scan): string[] {
  const top = features.slice(0, Math.min(MOST_LISTED, tested));
  const hasCounts = top.some(({ exposedCases }) => exposedCases >= 0);
  const columns: [string | false | undefined, (row: ScannedFeature) => string][] = [
    ['feature', ({ feature, label }) => (label ?? feature).slice(0, 60)],
    ['coefficient', ({ coefficient }) => numberText(coefficient)],
    ['se', ({ se }) => numberText(se)],
    [ratioName, ({ coefficient }) => numberText(Math.exp(coefficient))],
    ['p', ({ p }) => pText(p)],
    ['q', ({ q }) => pText(q)],
    [calibration && 'calibrated p', ({ pCalibrated }) => pText(pCalibrated)],
    [hasCounts && 'exposed cases', ({ exposedCases }) => countText(exposedCases)],
    [hasCounts && 'controls', ({ exposedControls }) => countText(exposedControls)],
  ];
  const shown = columns.filter(([title]) => title);
  return aligned([shown.map(([title]) => String(title)), ...top.map((row) => shown.map(([, text]) => text(row)))]);
}

const countText = (count: number): string => (Number.isInteger(count) ? String(count) : numberText(count));

export function scanOutcome(found: Scan, folder: string | undefined): Outcome {
  const { options, roles, warnings, features, ...result } = found;
  const out = folder && displayName(folder);
  const top = features.slice(0, MOST_LISTED).filter(({ q }) => q <= DISCOVERY_RATE);
  return {
    result: { out, ...result, family: result.family.name, top: top.map(({ feature }) => feature) },
    summary: [
      ...describeData(found),
      describeScan(found),
      ...(found.calibration ? [describeCalibration(found.calibration)] : []),
      '',
      ...topTable(found),
      '',
      `The result is in ${out}.`,
    ],
    warnings,
  };
}
