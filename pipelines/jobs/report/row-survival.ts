import type { Data } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import { familiesWith } from '../../../src/families/registry.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import type { FitChoice } from '../../../src/prediction/choose-fit.js';
import { createModel } from '../../../src/prediction/model.js';
import { thinned } from '../../../src/report/plots/axes.js';
import { viewPath } from '../../../src/report/sections/path-view.js';
import { MAX_CURVES, MAX_TIMES, type RowSurvival } from '../../../src/report/sections/survival.js';
import type { DenseColumn } from '../../../src/table/column.js';
import { FieldIndex } from '../../../src/table/find-field.js';
import { keyReader } from '../../../src/table/keys.js';
import { checkOptions } from '../../runtime/options/options.js';
import { KeptColumns } from '../score/kept-columns.js';
import { findColumns, openData, readingOf } from '../score/open-data.js';
import { scoreOptions } from '../score/options.js';
import { predict } from '../score/score-job.js';
import { openScorer, scoringWarnings } from '../score/scorer.js';
import { SurvivalCurves } from '../score/survival-curves.js';

export interface GivenRows extends FitChoice {
  rows: Data;
  rowLabel?: string;
  rowCovariates?: Data;
  signal?: AbortSignal;
}

/** Scores a few rows at a Cox model's event times, as `score --times` would. */
export async function survivalOfRows(path: FittedPath | undefined, given: GivenRows): Promise<RowSurvival> {
  const { rows, rowLabel, rowCovariates: covariates, signal } = given;
  if (!path?.baseline)
    throw new InputError(
      `--rows draws survival, so it needs a folder that fit or cv wrote for ${familiesWith('riskSets')}.`,
    );
  const { lambda, gamma } = viewPath(path, given).fit;
  const times = [...thinned([...new Set(path.baseline.times.toSorted())], MAX_TIMES)];
  const options = checkOptions(scoreOptions, {
    model: createModel(path),
    out: '-',
    lambda,
    gamma,
    times,
    covariates,
    signal,
  });
  const scorer = await openScorer(options);
  const source = await openData(rows, scorer, options);
  try {
    const warnings: string[] = [];
    const index = new FieldIndex(source.fields);
    const labels = rowLabel === undefined ? [] : [index.require(rowLabel, '--row-label')];
    const wanted = { ...findColumns(index, scorer, options, warnings), keep: labels.map(({ name }) => name) };
    const curves = await SurvivalCurves.open(scorer, index, options);
    const kept = new KeptColumns(labels, [], 'csv');
    const reading = readingOf(scorer, options);
    const job = {
      source,
      wanted,
      predictor: scorer.predictor,
      curves,
      kept,
      options: reading,
      spareBytes: Infinity,
      warnings,
      rows: 0,
    };
    const found: RowSurvival['curves'] = [];
    for await (const [batch, eta] of predict(job)) {
      if (found.length + batch.rows > MAX_CURVES)
        throw new InputError(
          `--rows has more than ${MAX_CURVES} rows, which is all that a plot can tell apart. For more, use score --times.`,
        );
      const columns = (await curves.compute(batch, eta[0], reading.readingVersion)) as DenseColumn[];
      let labelOf: (row: number) => string | null = () => null;
      for await (const column of kept.read(batch)) labelOf = keyReader(column);
      for (let row = 0; row < batch.rows; row++)
        found.push({
          label: labelOf(row) ?? `Row ${found.length + 1}`,
          survival: columns.map(({ values }) => values[row]),
        });
    }
    if (found.length === 0) throw new InputError('--rows has no rows.');
    return {
      times,
      curves: found,
      warnings: [...source.warnings, ...scoringWarnings(scorer), ...curves.warnings, ...warnings],
    };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const message = error.message
      .replace('with --covariates', 'with --row-covariates')
      .replace(/, name the data of the fit with --training/, ', use score --times with --training');
    throw new InputError(message, { cause: error });
  } finally {
    await source.close();
  }
}
