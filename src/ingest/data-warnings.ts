import type { Findings } from '../design/batch-values.js';
import { InputError } from '../errors.js';
import type { Manifest } from '../store/manifest.js';
import { plural } from '../system/plural.js';
import { someOf } from '../system/some-of.js';

/** `a: 50, b: 3`, the largest count first. */
const byCount = (counts: ReadonlyMap<string, number>): string =>
  someOf(
    [...counts]
      .sort(([a, rowsA], [b, rowsB]) => rowsB - rowsA || (a < b ? -1 : 1))
      .map(([name, rows]) => `${name}: ${rows}`),
    5,
  );

/** For a job that gives intervals. Undefined where nothing was imputed. */
export const imputationWarning = ({ imputed }: Manifest): string | undefined =>
  imputed &&
  'The intervals and p-values ignore the imputation: they treat the imputed values as known. Imputing a confounder leaves some of its confounding.';

function describeDropped({ counts: { dropped }, layout: { setRule } }: Manifest, findings: Findings): string[] {
  return [
    dropped.rowsMissing
      ? `${plural(dropped.rowsMissing, 'row')} with a missing value (${byCount(findings.missing)})`
      : '',
    dropped.setsWithoutCase ? `${plural(dropped.setsWithoutCase, 'set')} with ${setRule?.withoutCase}` : '',
    dropped.setsWithoutControl ? `${plural(dropped.setsWithoutControl, 'set')} with ${setRule?.withoutControl}` : '',
  ].filter(Boolean);
}

export function refuseIfNothingLeft(manifest: Manifest, findings: Findings): void {
  if (manifest.counts.rowsUsed > 0) return;
  const { dropped, rowsRead } = manifest.counts;
  const advice =
    dropped.rowsMissing > rowsRead / 2
      ? 'Leave out the columns that are mostly missing with --exclude'
      : `Check --set, --outcome${manifest.layout.outcome.caseValue === undefined ? '' : ' and --case'}`;
  throw new InputError(
    `Nothing is left to fit after dropping ${describeDropped(manifest, findings).join(' and ')}. ${advice}.`,
  );
}

export function dataWarnings(manifest: Manifest, findings: Findings): string[] {
  const warnings = describeDropped(manifest, findings).map((what) => `Dropped ${what}.`);
  if (manifest.imputed)
    warnings.push(
      `Imputed missing values (${byCount(manifest.imputed)}): a number by its column's mean, and text by a level of its own.`,
    );
  if (findings.controls.size > 1) {
    const values = [...findings.controls].sort().map((value) => `"${value}"`);
    warnings.push(
      `Column "${manifest.layout.roles.outcome}" has several values other than that of --case. All count as controls: ${someOf(values, 5)}.`,
    );
  }
  return warnings;
}
