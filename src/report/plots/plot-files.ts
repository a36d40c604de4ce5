/** Every plot that a report can have. A result owns these files, so a name is never taken off the list. */
const PLOT_NAMES = [
  'estimates',
  'effect',
  'balance',
  'forest',
  'paths',
  'cv',
  'alphas',
  'relaxed',
  'stability',
  'stability-paths',
  'assessment',
  'roc',
  'survival',
  'survival-rows',
  'dose-response',
  'subgroups',
  'screening',
  'calibration',
  'scan-calibration',
  'qq',
  'volcano',
] as const;

export type PlotName = (typeof PLOT_NAMES)[number];

export const PAGE_FILE = 'report.html';

export const plotFile = (name: PlotName): string => `report-${name}.svg`;

export const REPORT_FILES: readonly string[] = [PAGE_FILE, ...PLOT_NAMES.map(plotFile)];
