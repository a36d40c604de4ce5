import { plural } from '../../../src/system/plural.js';
import type { Job } from '../common/job.js';
import { type Report, report, reportOptions } from './report.js';

export const job: Job<Report> = {
  options: reportOptions,
  takes: 'results',
  gives: 'page',
  operands: {
    syntax: '[folders...]',
    help: 'result folders: one each of match, fit or cv, infer, effect, scan, stability and assess',
  },
  run: report,
  summarize: (result) => ({
    result,
    warnings: result.warnings,
    summary: [`Wrote ${result.page}, and ${plural(result.plots.length, 'plot')} as SVG beside it.`],
  }),
};
