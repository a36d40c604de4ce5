import { plural } from '../../../src/system/plural.js';
import { type ReportOptions, report, reportOptions } from '../../jobs/report/report.js';
import type { CommandSpec, Outcome } from '../command.js';

export const command: CommandSpec = {
  operands: { syntax: '[folders...]', help: 'result folders: one each of fit or cv, infer, stability and assess' },
  options: reportOptions,
  async run(folders: string[], options: ReportOptions): Promise<Outcome> {
    const result = await report(folders, options);
    const summary = [`Wrote ${result.page}, and ${plural(result.plots.length, 'plot')} as SVG beside it.`];
    return { result, warnings: result.warnings, summary };
  },
};
