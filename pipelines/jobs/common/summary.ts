import { describeFamily } from '../../../src/families/registry.js';
import type { Calibration } from '../../../src/model/calibration.js';
import type { DataCounts, FamilySpec } from '../../../src/model/fitted.js';
import { grouped, plural } from '../../../src/system/plural.js';
import { brief } from '../../../src/system/printable.js';

/** The rows and sets that were used, and why others were not. */
export function describeData({
  rowsRead,
  rowsUsed,
  setsUsed,
  dropped,
  family,
}: DataCounts & { family: FamilySpec }): string[] {
  const { setRule } = describeFamily(family);
  const sets = setsUsed > 0 ? `, in ${plural(setsUsed, 'set')}` : '';
  const reasons = [
    dropped.rowsMissing > 0 && `${plural(dropped.rowsMissing, 'row')} with a missing value`,
    dropped.setsWithoutCase > 0 && `${plural(dropped.setsWithoutCase, 'set')} with ${setRule?.withoutCase}`,
    dropped.setsWithoutControl > 0 && `${plural(dropped.setsWithoutControl, 'set')} with ${setRule?.withoutControl}`,
  ].filter(Boolean);
  const rows =
    rowsUsed === rowsRead ? `all ${plural(rowsRead, 'row')}` : `${plural(rowsUsed, 'row')} of ${grouped(rowsRead)}`;
  const used = `Used ${rows}${sets}.`;
  return reasons.length > 0 ? [used, `Dropped ${reasons.join(', ')}.`] : [used];
}

/** Indented lines, with the first column set to the left and the others to the right. */
export function aligned(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map((_, k) => Math.max(...rows.map((row) => row[k].length)));
  return rows.map(
    (row) => `  ${row.map((cell, k) => (k === 0 ? cell.padEnd(widths[k]) : cell.padStart(widths[k]))).join('  ')}`,
  );
}

export function describeCalibration({ mean, sd, controls, significant, significantAfter }: Calibration): string {
  return `Calibrated on ${controls} negative controls, whose bias has mean ${brief(mean)} and standard deviation ${brief(sd)}. With p < 0.05: ${significant} of them before, and ${significantAfter} after.`;
}

export const shown = (value: number): string => (Number.isNaN(value) ? '' : brief(value));
export const shownP = (p: number): string => (p === 0 ? '<1e-300' : p < 1e-4 ? p.toExponential(1) : shown(p));

/** JSON has no infinity. These words are what JavaScript's Number and Python's float read as one. */
export function withInfinitiesAsText(estimate: object): object {
  const isInfinite = (value: unknown): boolean => value === Infinity || value === -Infinity;
  return Object.fromEntries(
    Object.entries(estimate).map(([key, value]) => [key, isInfinite(value) ? String(value) : value]),
  );
}
