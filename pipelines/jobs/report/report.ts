import { createRequire } from 'node:module';
import { displayName, schemeOf } from '../../../connectors/bytes/location.js';
import { InputError } from '../../../src/errors.js';
import { familiesWith } from '../../../src/families/registry.js';
import { PAGE_FILE } from '../../../src/report/plots/plot-files.js';
import { assignments, column, text } from '../../runtime/options/option-kinds.js';
import { checkOptions, controlOptions, type Given, optional, table } from '../../runtime/options/options.js';
import { inside, readResult } from '../../runtime/result/read-result.js';
import { fitChoiceOptions } from '../score/options.js';
import { type Contribution, joinFindings, readContribution } from './read-findings.js';
import { writeReportFiles } from './write-files.js';

export const reportOptions = {
  out: optional(text('DIR'), 'the folder for the page and its plots (default: the first result folder)'),
  title: optional(text('TEXT'), "the page's title (default: the model's name)"),
  lambda: fitChoiceOptions.lambda,
  gamma: fitChoiceOptions.gamma,
  against: optional(
    assignments(),
    "the value that a spline's curve is set against (default: 0 for a dose, or else its middle knot)",
  ),
  rows: optional(table, `for ${familiesWith('riskSets')}: a few rows whose survival curves are drawn`),
  rowLabel: optional(column, 'with --rows: the column that names each curve'),
  rowCovariates: optional(table, 'with --rows: their long sparse features'),
  ...controlOptions,
};

export type ReportOptions = Given<typeof reportOptions>;

export interface Report {
  /** Where report.html is. */
  page: string;
  /** Where each SVG file is. */
  plots: string[];
  /** Those of the results, as the page shows them. */
  warnings: string[];
}

/** Puts result folders on one HTML page, and writes it, and each of its plots as SVG, into the first of them. */
export async function report(results: string | readonly string[], given?: ReportOptions): Promise<Report> {
  const {
    out: elsewhere,
    signal,
    onProgress,
    rows,
    rowLabel,
    rowCovariates,
    ...presentation
  } = checkOptions(reportOptions, given);
  if (!rows && (rowLabel ?? rowCovariates) !== undefined)
    throw new InputError('--row-label and --row-covariates need --rows.');
  const folders = [results].flat();
  if (folders.length === 0 || folders.some((folder) => typeof folder !== 'string' || folder === ''))
    throw new InputError('Name the result folder to report on.');
  const out = elsewhere ?? folders[0];
  if (out === '-' || schemeOf(out) === 'http')
    throw new InputError(`A report cannot be written to ${displayName(out)}. Give --out a folder or an s3:// prefix.`);
  const { version } = createRequire(import.meta.url)('clogitnet/package.json');

  const further: Contribution[] = [];
  for (const folder of folders.slice(1)) further.push(await readResult(folder, readContribution));
  // Writing is part of the reading, which starts again if the result is replaced: a page never stays beside another fit.
  return readResult(folders[0], async (result) => {
    const findings = joinFindings([await readContribution(result), ...further]);
    if (!findings.path && (presentation.lambda ?? presentation.gamma) !== undefined)
      throw new InputError('--lambda and --gamma choose a fit on a path. Add a folder that fit or cv wrote.');
    const { composeReport } = await import('../../../src/report/compose.js');
    const { lambda, gamma } = presentation;
    const rowSurvival =
      rows === undefined
        ? undefined
        : await (await import('./row-survival.js')).survivalOfRows(findings.path, {
            rows,
            rowLabel,
            rowCovariates,
            lambda,
            gamma,
            signal,
          });
    const { files, warnings } = composeReport(findings, { ...presentation, rowSurvival, version });
    await writeReportFiles(out, files, signal);
    onProgress?.({ stage: 'report', done: files.size, total: files.size });
    const place = (name: string): string => displayName(inside(out, name));
    return {
      page: place(PAGE_FILE),
      plots: [...files.keys()].filter((name) => name !== PAGE_FILE).map(place),
      warnings,
    };
  });
}
