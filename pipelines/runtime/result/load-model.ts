import * as z from 'zod/mini';
import { openParquet } from '../../../connectors/parquet/source.js';
import { InputError } from '../../../src/errors.js';
import { featureNames } from '../../../src/model/coding.js';
import { type Coefficients, type FittedPath, type FittedStep, READING_VERSION } from '../../../src/model/fitted.js';
import { createModel, type Model } from '../../../src/prediction/model.js';
import { denseValues } from '../../../src/table/column.js';
import type { Batch } from '../../../src/table/source.js';
import { BASELINE, readBaseline } from './baseline-table.js';
import { MANIFEST, type Manifest } from './manifest.js';
import { CV_COLUMNS, PATH_COLUMNS, type PathDescription, THRESHOLD_COLUMNS } from './path-layout.js';
import { damagedError, descriptionOf, readResult, type StoredResult } from './read-result.js';
import { readRows } from './row-tables.js';

const texts = z.array(z.string());

const numbers = z.array(z.number());
const mean = z.optional(z.number());

const inputSchema = z.union([
  z.object({ kind: z.literal('number'), column: z.string(), mean }),
  z.object({ kind: z.literal('text'), column: z.string(), levels: texts, missing: z.optional(z.string()) }),
  z.object({ kind: z.literal('covariate'), id: z.string(), text: z.optional(z.boolean()), mean }),
]);

const transformSchema = z.union([
  z.object({ kind: z.enum(['log', 'missing']) }),
  z.object({ kind: z.literal('rcs'), knots: numbers.check(z.minLength(3)) }),
  z.object({ kind: z.literal('cut'), cuts: numbers, bands: numbers }),
]);

const termSchema = z.object({
  kind: z.literal('term'),
  parts: z.array(z.object({ input: inputSchema, transform: z.optional(transformSchema) })).check(z.minLength(1)),
});

/** What reading and scoring rely on. The tables need no such check: they have checksums. */
const descriptionSchema = z.object({
  family: z.object({ name: z.string() }),
  roles: z.object({ set: texts, offset: z.optional(z.string()) }),
  coding: z.array(z.union([inputSchema, termSchema])),
  classes: z.optional(texts),
  readingVersion: z.optional(z.int()),
  alpha: z.number(),
  gammas: z.array(z.number()).check(z.minLength(1)),
  intercept: z.boolean(),
  warnings: texts,
});

interface Gathered {
  indices: number[];
  values: number[];
  intercepts: number[];
}

const positionsOf = (names: readonly string[]): Map<string, number> => new Map(names.map((name, k) => [name, k]));

const copyNumbers = async (batch: Batch, name: string): Promise<Float64Array> =>
  Float64Array.from(denseValues(await batch.numbers(name)));

/** -1 where the text is none of `positions`. */
async function lookUp(batch: Batch, name: string, positions: Map<string, number>): Promise<Int32Array> {
  const { codes, levels } = await batch.text(name);
  const found = levels.map((level) => positions.get(level) ?? -1);
  return codes.map((code) => found[code]);
}

/** For each step, its fit at γ = 1 and at γ = 0. The rows between follow from those. */
async function readCoefficients(
  result: StoredResult,
  about: PathDescription,
  steps: number,
): Promise<Coefficients[][]> {
  const predictors = about.classes?.length ?? 1;
  const features = positionsOf(featureNames(about.coding));
  const classes = positionsOf(about.classes ?? []);
  const empty = (): Gathered => ({ indices: [], values: [], intercepts: [] });
  const gathered = Array.from({ length: steps }, () => [empty(), empty()]);
  const source = await openParquet(await result.locate('coefficients.parquet'));
  const has = (name: string): boolean => source.fields.some((field) => field.name === name);
  try {
    const wanted = ['step', 'coefficient', 'gamma', 'class', 'feature'].filter(has);
    for await (const batch of source.batches(wanted)) {
      const step = await copyNumbers(batch, 'step');
      const value = await copyNumbers(batch, 'coefficient');
      const gamma = has('gamma') ? await copyNumbers(batch, 'gamma') : undefined;
      const predictor = has('class') ? await lookUp(batch, 'class', classes) : undefined;
      const feature = await lookUp(batch, 'feature', features);
      for (let row = 0; row < batch.rows; row++) {
        const end = 1 - (gamma?.[row] ?? 1);
        if (end !== 0 && end !== 1) continue;
        const fit = gathered[step[row]][end];
        if (about.intercept && fit.intercepts.length < predictors) {
          fit.intercepts.push(value[row]);
          continue;
        }
        const index = feature[row] * predictors + (predictor?.[row] ?? 0);
        if (feature[row] < 0 || predictor?.[row] === -1 || index <= (fit.indices.at(-1) ?? -1)) {
          throw damagedError(result.name, `${MANIFEST} does not list the features of coefficients.parquet`);
        }
        fit.indices.push(index);
        fit.values.push(value[row]);
      }
    }
  } finally {
    await source.close();
  }
  return gathered.map((ends) =>
    ends.map(({ indices, values, intercepts }) => ({
      indices: Int32Array.from(indices),
      values: Float64Array.from(values),
      intercepts: Float64Array.from(intercepts),
    })),
  );
}

export async function readPath(result: StoredResult): Promise<FittedPath> {
  const about = result.manifest as Manifest & PathDescription;
  const { intercept, lambdaMin, lambda1se, validation, unbounded, infiniteRefits, ...rest } =
    descriptionOf<PathDescription>(result, 'path');
  const fault = z.safeParse(descriptionSchema, about, { jitless: true }).error?.issues[0];
  if (fault) throw damagedError(result.name, `${MANIFEST} has no valid "${fault.path.join('.')}"`);
  if (about.readingVersion > READING_VERSION)
    throw new InputError(`${result.name} was written by a newer clogitnet. Upgrade to read it.`);

  const pathRows = await readRows(result, 'path.parquet', PATH_COLUMNS);
  const fits = await readCoefficients(result, about, pathRows.length);
  const steps = pathRows.map(({ step, alpha: _, ...row }): FittedStep => {
    const [coefficients, relaxed] = fits[step];
    const unbounded = about.unbounded?.[step];
    const isRelaxed = about.gammas.length > 1 && !about.infiniteRefits?.includes(step);
    return { ...row, coefficients, ...(isRelaxed && { relaxed }), ...(unbounded && { unbounded }) };
  });
  if ('thresholds.parquet' in about.files) {
    for (const row of await readRows(result, 'thresholds.parquet', THRESHOLD_COLUMNS)) {
      const step = steps[row.step];
      step.thresholds ??= [];
      step.thresholds.push({ mean: row.mean, committee: row.committee, quantiles: Float64Array.from(row.quantiles) });
    }
  }
  // JSON writes NaN as null.
  const path = {
    ...rest,
    readingVersion: rest.readingVersion ?? 1,
    steps,
    ...(BASELINE in about.files && { baseline: await readBaseline(await result.locate(BASELINE)) }),
    lambdaMax: rest.lambdaMax ?? Number.NaN,
    nullDeviance: rest.nullDeviance ?? Number.NaN,
  };
  if (!validation) return path;
  return {
    ...path,
    validation: { ...validation, points: await readRows(result, 'cv.parquet', CV_COLUMNS) },
  };
}

/** Reads the result folder that `fit` or `crossValidate` wrote. */
export async function loadModel(folder: string): Promise<Model> {
  if (typeof folder !== 'string' || folder === '') throw new InputError("loadModel takes a result folder's path.");
  return createModel(await readResult(folder, readPath));
}
