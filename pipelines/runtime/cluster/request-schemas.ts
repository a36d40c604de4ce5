import * as z from 'zod/mini';
import type { PassName, PassRequest } from '../../../src/passes/executor.js';

export const count = z.int().check(z.gte(0));

const doubles = z.custom<Float64Array>((value) => value instanceof Float64Array);
const columnShape = { columns: z.custom<Int32Array>((value) => value instanceof Int32Array), centres: doubles };
const hasCentres = z.refine<{ columns: Int32Array; centres: Float64Array }>(
  ({ columns, centres }) => columns.length === centres.length,
);
const targets = z.object(columnShape).check(hasCentres);
const model = z.object({ ...columnShape, points: count, coefficients: doubles }).check(hasCentres);
const blocks = z.object({ ...columnShape, offsets: columnShape.columns }).check(hasCentres);

const fits = (values: Float64Array, { columns }: { columns: Int32Array }, each: number): boolean =>
  values.length === each * columns.length;

const rule = z.union([
  z.strictObject({ by: z.literal('column') }),
  z.strictObject({ by: z.literal('shuffle'), count, seed: count }),
]);
const sample = z.nullable(z.strictObject({ rule, fold: count, held: z.boolean() }));
const samples = z.array(sample);

/** The passes that workers run for their sums. None has any other effect. */
export const SUM_REQUESTS = {
  summary: z.strictObject({ targets, samples }),
  band: z.strictObject({ targets, limits: doubles }).check(z.refine(({ targets, limits }) => fits(limits, targets, 1))),
  score: z.strictObject({ model, samples, targets: z.optional(targets), outcomeCentre: z.optional(z.number()) }),
  sketch: z.strictObject({
    model,
    targets,
    groups: z.array(z.strictObject({ sample, blends: z.array(z.array(z.number())) })),
  }),
  diagonal: z.strictObject({ model, sample, flags: z.optional(z.strictObject({ direction: doubles, blocks })) }),
  containers: z
    .strictObject({ targets, shares: doubles })
    .check(z.refine(({ targets, shares }) => fits(shares, targets, 1))),
  gram: z.strictObject({ model, sample, exact: z.boolean() }),
  measure: z.strictObject({ model, sample, measure: z.enum(['deviance', 'mse', 'mae', 'class', 'concordance']) }),
  separation: z.strictObject({ targets }),
  pearson: z.strictObject({ model }),
  jeffreys: z.strictObject({ model, directions: model }),
  exposureCounts: z.strictObject({ targets, model: z.optional(model) }),
  scoreSquares: z.strictObject({ model, targets }),
  // Its inner request is checked by that pass's own schema.
  quadratic: z.strictObject({
    reference: model,
    exact: z.boolean(),
    pass: z.enum(['score', 'diagonal', 'gram', 'scoreSquares']),
    request: z.unknown(),
  }),
  scanHeld: z
    .strictObject({ model, targets, betas: doubles, outcomeCentre: z.number(), ranges: z.optional(doubles) })
    .check(z.refine(({ targets, betas, ranges }) => fits(betas, targets, 1) && (!ranges || fits(ranges, targets, 2)))),
  scanJoint: z
    .strictObject({ model, targets, betas: doubles })
    .check(z.refine(({ model, targets, betas }) => fits(betas, targets, 1) && model.points === betas.length)),
} satisfies { [Name in PassName]?: z.ZodMiniType<PassRequest<Name>> };

/** The passes that give a value for each set, row or event. Their results go through the shared folder. */
const OUTPUT_REQUESTS = {
  thresholds: z.strictObject({ model }),
  predictions: z.strictObject({ model, sample }),
  influences: z.strictObject({ model, directions: model }),
  hazards: z.strictObject({ model }),
};

export const REQUESTS = { ...SUM_REQUESTS, ...OUTPUT_REQUESTS };

export type OutputName = keyof typeof OUTPUT_REQUESTS;
export type RequestName = keyof typeof REQUESTS;
